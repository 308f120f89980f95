"""Numbers of animals, their variances and their confidence intervals."""
