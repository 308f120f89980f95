"""The presentation of `tagloss shedding`."""
