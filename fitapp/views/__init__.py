"""The screen. A view reads the state and calls its methods; `page.py` puts the views together."""
