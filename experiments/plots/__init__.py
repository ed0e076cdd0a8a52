"""Figures. They share one style and never touch pyplot's global state."""
