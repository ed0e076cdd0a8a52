"""Figures. They share one style and never touch pyplot's global state."""

PLOT_FORMATS = ("png", "svg", "pdf")
