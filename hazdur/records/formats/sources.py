"""ALIAS."""

from hazdur.records.formats.record import RecordSource as RecordSource  # ALIAS
