"""Measures of a run over days."""
