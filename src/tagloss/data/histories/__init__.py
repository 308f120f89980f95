"""Capture histories, with the tags seen at each capture."""
