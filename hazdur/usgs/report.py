from hazdur.base.box import REPORT_FILE as REPORT_FILE  # ALIAS
