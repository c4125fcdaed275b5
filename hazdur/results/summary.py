from hazdur.results.kinds import summary  # noqa  # ALIAS
