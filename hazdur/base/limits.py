"""Sizes past which hazdur refuses before allocating. docs/input-files.md lists them."""

from hazdur.base.errors import HazdurError

FILE_BYTES = 200_000_000
TABLE_ROWS = 1_000_000
TABLE_CELLS = 12_000_000
RECORD_SAMPLES = 5_000_000
SITES = 1_000_000
CORRELATED_SITES = 25_000
DRAWN_VALUES = 250_000_000
COEFFICIENT_DRAWS = 5_000


def check(count: float, limit: int, what: str, fix: str) -> None:
    """Refuse `count` of `what` when it is over `limit`."""
    if count > limit:
        raise HazdurError(f"{what}: {int(count):,} is over the limit of {limit:,}; {fix}")
