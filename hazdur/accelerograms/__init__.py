"""Accelerograms in the formats that agencies and people use, recognised by their content."""

from hazdur.accelerograms.read import read_records
from hazdur.accelerograms.record import Record

__all__ = ["Record", "read_records"]
