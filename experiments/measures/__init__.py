"""Measures of a run: against its targets, over time, and for each kind of driver."""
