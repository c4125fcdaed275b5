from hazdur.base.traces import distances as distances  # ALIAS
