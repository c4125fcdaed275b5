"""`hazdur site-model`: a site model from grids of Vs30 and basin depths."""
