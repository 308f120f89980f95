"""The point-and-click page. It has no statistics of its own: it calls the public functions."""
