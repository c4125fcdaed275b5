from hazdur.calculator.job.checks import warn_of_basin_term  # noqa: F401  # ALIAS
