"""Accelerograms in the formats that agencies and people use, recognised by their content."""

from hazdur.records.formats.read import read_records
from hazdur.records.formats.record import Record

__all__ = ["Record", "read_records"]
