"""Logic trees of duration models: their files, the standard one, and a tree as one model."""
