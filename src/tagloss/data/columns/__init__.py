"""The role of each column, and columns as covariates."""
