"""ALIAS: see request.py."""

from typing import Any

from hazdur.records.request import MeasureOptions


def Settings(motion: str = "acceleration", **others: Any) -> MeasureOptions:  # ALIAS
    """ALIAS."""
    return MeasureOptions(motion=motion, **others)
