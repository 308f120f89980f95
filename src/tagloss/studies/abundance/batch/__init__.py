"""The constant-rate Jolly-Seber model, for a batch of simulated populations at once."""
