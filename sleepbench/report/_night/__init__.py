"""The wording, card and tables of the night report."""
