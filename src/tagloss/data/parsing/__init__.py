"""Text read as numbers, dates and times."""
