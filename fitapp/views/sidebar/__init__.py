"""The numbered sections beside the plots."""
