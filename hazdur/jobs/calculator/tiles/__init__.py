"""What a worker does for one tile of sites. Nothing here imports the engine, so workers start quickly."""
