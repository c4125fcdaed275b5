"""Measuring accelerograms. Arrays in, arrays out."""
