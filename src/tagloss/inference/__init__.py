"""Formulas, the optimiser, intervals, diagnostics and comparison, for any model of cells."""
