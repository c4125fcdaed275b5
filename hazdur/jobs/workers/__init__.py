"""Spreading work over the engine's workers."""
