from hazdur.suites.result import Suite as Suite  # ALIAS
