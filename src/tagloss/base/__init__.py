"""What every layer shares: arrays, errors, warnings, files and the parallel runner."""
