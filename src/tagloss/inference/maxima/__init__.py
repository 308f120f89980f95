"""The maxima of a model's likelihood: the search for them, and those at a boundary."""
