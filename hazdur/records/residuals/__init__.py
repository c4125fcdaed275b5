"""`hazdur residuals`: recorded durations set against a model, and a model fitted to them."""
