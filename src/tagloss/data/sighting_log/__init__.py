"""Logs with a row for each sighting of a known animal."""
