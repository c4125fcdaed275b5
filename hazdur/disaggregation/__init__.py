"""`hazdur disagg`: the earthquakes that drive one point of a hazard curve."""
