from hazdur.suites.compute import check_records as check_records  # ALIAS
