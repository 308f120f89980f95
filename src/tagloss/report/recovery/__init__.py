"""The presentation of `tagloss recovery`."""
