"""Identifiability, standard errors and confidence intervals."""
