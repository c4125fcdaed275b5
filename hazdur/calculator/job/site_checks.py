from hazdur.calculator.job.checks import check_models_at_sites  # noqa: F401  # ALIAS
