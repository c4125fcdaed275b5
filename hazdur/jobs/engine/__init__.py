"""A job through the engine's own calculator."""
