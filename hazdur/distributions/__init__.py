"""Residual laws and random numbers. They know nothing of earthquakes."""
