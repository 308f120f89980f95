"""Logs of sightings, cut into capture histories."""
