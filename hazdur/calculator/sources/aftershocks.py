"""A job's delta_rates_file: annual rates of aftershocks, to be added to numbered ruptures of its sources."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from openquake.hazardlib.valid import basename, fragmentno

from hazdur.base.engine_types import Source
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike
from hazdur.calculator.ruptures.occurrence import has_rates

_COLUMNS = ("source_id", "rup_id", "delta")


def add_delta_rates(sources: Sequence[Source], path: PathLike) -> None:
    """Give each source that the file names its `added_rates`, one for each rupture in the engine's order."""
    table = read_table(path, _COLUMNS, required=_COLUMNS)
    numbers, deltas = table.numbers("rup_id"), table.numbers("delta")
    rows_of = defaultdict(list)
    for row, name in enumerate(table.texts("source_id")):
        rows_of[name].append(row)
    parts_of = defaultdict(list)  # the parts of a split source number their ruptures in one sequence
    for source in sources:
        parts_of[basename(source)].append(source)

    for name, rows in rows_of.items():
        parts = parts_of[name]
        if not parts:
            raise table.error(rows[0], "source_id", f"the job has no source {name!r}; correct it or delete its rows")
        if not all(map(has_rates, parts)):
            raise table.error(rows[0], "source_id", f"source {name!r} has probabilities, not rates; delete its rows")
        if len(parts) > 1:
            parts.sort(key=fragmentno)
        counts = [part.count_ruptures() for part in parts]
        _check_numbers(table, rows, numbers, sum(counts))
        added = np.zeros(sum(counts))
        added[numbers[rows].astype(int)] = deltas[rows]
        for part, added_to_part in zip(parts, np.split(added, np.cumsum(counts)[:-1]), strict=True):
            part.added_rates = added_to_part


def _check_numbers(table: Table, rows: Sequence[int], numbers: np.ndarray, count: int) -> None:
    seen = set()
    for row in rows:
        number = numbers[row]
        if number % 1 or not 0 <= number < count:
            raise table.error(row, "rup_id", f"must be a whole number from 0 to {count - 1}, the source's last rupture")
        if number in seen:
            raise table.error(row, "rup_id", "this rupture is listed twice; keep one row")
        seen.add(number)
