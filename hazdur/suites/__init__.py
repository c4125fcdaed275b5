"""Suites of records: the target that they should match, choosing them, and judging them. No file is read here."""
