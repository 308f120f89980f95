"""Retention trials and printed tables, which are reshaped into recaptures."""
