"""The eight classical estimators of a constant rate: Table 1 of Venerus et al. (2013)."""
