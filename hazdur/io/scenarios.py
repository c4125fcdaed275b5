"""Tables of scenarios: one row each, with model inputs and options as columns."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError, fold
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike
from hazdur.models.inputs import INPUTS, input_column
from hazdur.models.intensity import DERIVED_FROM
from hazdur.models.model import AXIS_UNITS, Model

ALIASES = {
    "z_sed": "sediment_depth",
    "mag": "magnitude",
    "mmi": "intensity",
    "repi": "epicentral_distance",
    "rhypo": "hypocentral_distance",
    "rrup": "rupture_distance",
    "longitude": "lon",
    "latitude": "lat",
}
UNITS = {name: spec.unit for name, spec in INPUTS.items()} | AXIS_UNITS
_TEXT_OPTIONS = ("equation", "component", "motion", "quantity")
_NUMBER_OPTIONS = ("damping", *AXIS_UNITS)


@dataclass(frozen=True)
class Batch:
    """Rows that share their options and know the same inputs, so that one call predicts them all."""

    rows: np.ndarray
    arguments: dict[str, Any]


def read_scenarios(path: PathLike) -> Table:
    """A user's table of scenarios."""
    known = [*INPUTS, *_TEXT_OPTIONS, *_NUMBER_OPTIONS, "name", "lon", "lat"]
    return read_table(path, known, units=UNITS, aliases=ALIASES)


def batches(table: Table, models: Collection[Model], common: Mapping[str, Any]) -> Iterator[Batch]:
    """The table's rows in batches, with the `common` arguments added to each.

    A cell that says "unknown" leaves that input out. A blank one is an error, unless the row names an equation
    that does not use the input.
    """
    for name in common.keys() & table.cells.keys():
        raise HazdurError(f"{table.source}: {name} is both a column and an option; remove one")
    accepted = {name for model in models for name in (*model.inputs, *model.option_names(), model.axis)}
    columns = {name: _known_values(table, name) for name in INPUTS if name in table and name in accepted}
    options: dict[str, list[Any]] = {name: table.texts(name) for name in _TEXT_OPTIONS if name in table}
    options |= {name: table.numbers(name).tolist() for name in _NUMBER_OPTIONS if name in table}
    groups: dict[tuple[Any, ...], list[int]] = {}
    known = [np.isfinite(values).tolist() for values in columns.values()]
    for index in range(len(table)):
        groups.setdefault((*(cells[index] for cells in options.values()), *(k[index] for k in known)), []).append(index)
    for rows in groups.values():
        arguments = {**common, **{name: cells[rows[0]] for name, cells in options.items()}}
        arguments |= {name: values[rows] for name, values in columns.items() if np.isfinite(values[rows[0]])}
        for name in columns.keys() - arguments.keys():
            blank = [row for row in rows if not table.cells[name][row]]
            if blank and not all(_ignores(model, arguments, name) for model in models):
                raise table.error(blank[0], name, 'the cell is blank; fill it in, or write "unknown"')
        yield Batch(np.array(rows), arguments)


def _known_values(table: Table, name: str) -> np.ndarray:
    cells = ["" if fold(cell) == "unknown" else cell for cell in table.cells[name]]
    return input_column(replace(table, cells={**table.cells, name: cells}), name, blank_ok=True)


def _ignores(model: Model, arguments: Mapping[str, Any], name: str) -> bool:
    if "equation" not in arguments or "equation" not in model.option_names():
        return name not in model.inputs
    needs = type(model).build({"equation": arguments["equation"]}).needs
    derived = [need for need in needs if need not in arguments and need in DERIVED_FROM]
    sources = {source for need in derived for source in DERIVED_FROM[need]}
    return name not in {*needs, *sources} and not (name == "geology_class" and "intensity" in derived)
