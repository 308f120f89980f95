"""The public functions: from data and options to results."""
