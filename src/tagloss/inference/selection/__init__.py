"""Model selection and model averaging."""
