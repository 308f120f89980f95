"""The import path under which the manual gave the `Curve` interface."""
