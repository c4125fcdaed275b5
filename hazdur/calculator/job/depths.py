from hazdur.calculator.job.site_model import DEPTH_FROM_VS30  # noqa: F401  # ALIAS
