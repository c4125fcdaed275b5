from hazdur.sampling.rupture import rupture_inputs as rupture_inputs  # ALIAS
