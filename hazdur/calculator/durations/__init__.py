"""The duration models that are set beside a job's amplitude models: their trees, options and correlations."""
