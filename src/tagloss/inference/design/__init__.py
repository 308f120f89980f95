"""From formulas and constraints to design matrices."""
