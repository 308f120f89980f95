"""Tests of fit that each point to one departure from the plain model."""

from tagloss.models.capture_recapture.directed_tests.frequencies import capture_frequencies
from tagloss.models.capture_recapture.directed_tests.open_population import directed_tests
from tagloss.models.capture_recapture.directed_tests.releases import Captures

__all__ = ["Captures", "capture_frequencies", "directed_tests"]
