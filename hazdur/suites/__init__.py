"""Suites of records: choosing them for a conditional target (`select`), and judging them (`check-suite`)."""
