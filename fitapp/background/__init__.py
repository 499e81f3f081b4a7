"""Work off the event loop: jobs in threads, and the visitors whom they serve.

Nothing here knows what the work is.
"""
