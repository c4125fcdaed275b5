from hazdur.sampling.compute_predict import predict_scenarios as predict_scenarios  # ALIAS
