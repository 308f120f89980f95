"""What is worked out from a fitted tag-return model."""
