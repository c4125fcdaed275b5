"""Coefficient tables: the shipped numbers, what is known of each row, and a user's own rows on top."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hazdur.base.errors import HazdurError, choose, located
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike

Key = tuple[str | float, ...]
_WORST_LAST = ("read", "repaired", "user", "substituted", "doubtful", "none printed", "lost")


@dataclass(frozen=True)
class Row:
    """One row. A number that the scan lost is NaN, and `note` starts with the row's status."""

    label: str
    numbers: Mapping[str, float]
    note: str

    def __getitem__(self, column: str) -> float:
        return self.numbers[column]

    @property
    def status(self) -> str:
        """One of read, repaired, substituted, doubtful, none printed, lost and user."""
        return self.note.partition(":")[0] or "read"

    def lost(self, *columns: str) -> list[str]:
        """Those of `columns` that are blank."""
        return [column for column in columns if math.isnan(self.numbers[column])]


Rows = Mapping[Key, Row]


def worst_status(rows: Iterable[Row]) -> str:
    """The status of the least certain of some rows."""
    return max((row.status for row in rows), key=_WORST_LAST.index, default="read")


def caveats(rows: Iterable[Row]) -> dict[str, str]:
    """The attribute "table_notes", if a result that uses these rows should say something about them."""
    notes: dict[str, None] = {}  # each once, in order
    for row in rows:
        if row.status == "user":
            notes[f"rows {row.note.removeprefix('user: ')}"] = None
        elif row.status not in ("read", "repaired"):
            notes[f"{row.label}: {row.note}"] = None
    return {"table_notes": "; ".join(notes)} if notes else {}


def filled_in(positive: tuple[str, ...] = ()) -> Callable[[Key, Row], None]:
    """A check that a user's row has no blank, and that some of its columns are positive."""

    def check(key: Key, row: Row) -> None:
        if blank := row.lost(*row.numbers):
            raise HazdurError(f"column {blank[0]} is blank; fill it in")
        for column in positive:
            if row[column] <= 0:
                raise HazdurError(f"column {column} must be positive")

    return check


@dataclass(frozen=True)
class TableLayout:
    """The columns of one shipped table, which a user's table shares.

    `keys` maps each column that identifies a row to its allowed values. `check` raises for an impossible row.
    """

    path: Path
    keys: Mapping[str, tuple[str, ...] | tuple[float, ...]]
    columns: tuple[str, ...]
    optional: tuple[str, ...] = ()
    equation: str | None = None  # set where a model has a table for each equation
    aliases: Mapping[str, str] = field(default_factory=dict)
    check: Callable[[Key, Row], object] = lambda key, row: None

    @property
    def file(self) -> str:
        return self.path.name

    @cached_property
    def shipped(self) -> Rows:
        """The rows as published."""
        table = self._open(self.path)
        notes = table.texts("note", blank_ok=True) if "note" in table else [""] * len(table)
        return self._rows(table, notes)

    def with_users(self, path: PathLike | None) -> Rows:
        """The shipped rows, with those of the user's table in their place."""
        if path is None:
            return self.shipped
        table = self._open(path)
        users_rows = self._rows(table, [f"user: from {Path(path).name}"] * len(table))
        rows = dict(self.shipped)
        for line, (key, row) in zip(table.rows, users_rows.items(), strict=True):
            where = f"{table.source}, row {line}"
            with located(where):
                self.check(key, row)
            shipped = self.shipped.get(key)
            # A copy of a shipped row keeps that row's caveat. They are compared as text, so that blanks are equal.
            if shipped and all(repr(row[column]) == repr(shipped[column]) for column in self.columns):
                rows[key] = Row(shipped.label, row.numbers, shipped.note)
            else:
                rows[key] = Row(f"{where} ({row.label})", row.numbers, row.note)
        return rows

    def _open(self, path: PathLike) -> Table:
        required = (*self.keys, *self.columns)
        return read_table(path, (*required, *self.optional, "note"), required=required)

    def _rows(self, table: Table, notes: list[str]) -> dict[Key, Row]:
        keys = zip(*(self._key_column(table, column) for column in self.keys), strict=True)
        numbers = {
            column: table.numbers(column, blank_ok=True).tolist() if column in table else [math.nan] * len(table)
            for column in (*self.columns, *self.optional)
        }
        rows: dict[Key, Row] = {}
        for index, key in enumerate(keys):
            label = ", ".join(f"{column} {value}" for column, value in zip(self.keys, key, strict=True))
            if key in rows:
                raise table.error(index, next(iter(self.keys)), f"{label} appears twice; keep one")
            rows[key] = Row(label, {column: values[index] for column, values in numbers.items()}, notes[index])
        return rows

    def _key_column(self, table: Table, column: str) -> list[str | float]:
        allowed = self.keys[column]
        values: list[str | float] = []
        cells = table.texts(column) if isinstance(allowed[0], str) else table.numbers(column).tolist()
        for index, cell in enumerate(cells):
            try:
                spelt = str(cell).replace(",", ".")
                name = choose(column, self.aliases.get(spelt, spelt), map(str, allowed))
            except HazdurError as error:
                raise table.error(index, column, error) from None
            values.append(name if isinstance(cell, str) else cell)
        return values
