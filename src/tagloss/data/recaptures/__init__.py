"""Recaptures of tagged animals: a row for each recapture or animal, or two joined tables."""
