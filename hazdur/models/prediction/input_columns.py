"""The models' inputs as the columns of a user's table: of scenarios, or of records."""

from dataclasses import replace

import numpy as np

from hazdur.base.errors import fold
from hazdur.base.tables import Table
from hazdur.models.prediction.inputs import INPUTS, input_column
from hazdur.models.prediction.interface import AXIS_UNITS

COLUMN_UNITS = {name: spec.unit for name, spec in INPUTS.items()} | AXIS_UNITS


def known_values(table: Table, name: str) -> np.ndarray:
    """An input's column, with NaN where a cell is blank or says "unknown"."""
    cells = ["" if fold(cell) == "unknown" else cell for cell in table.cells[name]]
    return input_column(replace(table, cells={**table.cells, name: cells}), name, blank_ok=True)
