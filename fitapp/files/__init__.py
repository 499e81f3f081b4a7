"""What the app writes: projects and links, which it also reads back, and exports.

Data files are read in `fitapp.reading`.
"""
