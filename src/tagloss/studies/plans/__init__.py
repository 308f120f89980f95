"""Plans for fieldwork: the least effort that gives a wanted precision."""
