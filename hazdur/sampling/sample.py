from hazdur.sampling.compute import sample_scenarios as sample_scenarios  # ALIAS
