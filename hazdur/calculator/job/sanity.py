from hazdur.calculator.job.checks import SourceBoxes, check_sites_near_sources  # noqa: F401  # ALIAS
