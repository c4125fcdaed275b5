"""Residual distributions and random numbers. They know nothing of earthquakes."""
