"""Maximum likelihood, for a batch of starts or data sets."""
