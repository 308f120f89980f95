"""Normal random effects in any family's likelihood, by the Laplace approximation."""
