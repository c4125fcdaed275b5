"""Inputs, labelled results and their draws, for any model."""
