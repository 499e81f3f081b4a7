"""The application: everything that a person touches. Data flows file → table → problem → trace → views.

The numerics are in `engine`. Each package here imports only from those before it in that flow.
"""
