"""The presentation of `tagloss abundance`."""
