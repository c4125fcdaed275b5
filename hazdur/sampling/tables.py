from hazdur.sampling.fields import draw_tables, summary_table  # noqa  # ALIAS
