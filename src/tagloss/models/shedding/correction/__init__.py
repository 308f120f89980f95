"""Rates corrected for shedding and non-reporting (Gaertner and Hallier 2015, section 2.2.3)."""
