"""Files of every kind, read as tables of text."""
