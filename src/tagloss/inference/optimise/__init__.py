"""Methods that maximise a batch of functions. They know nothing of models."""
