"""A column of numbers with blank cells is read at once, and is checked as any other."""

import numpy as np
import pytest

from hazdur.base import tables
from hazdur.base.errors import HazdurError


def column(*cells):
    return tables.Table("t.csv", {"x": list(cells)}, list(range(2, len(cells) + 2)))


def test_a_blank_cell_does_not_make_a_column_be_read_cell_by_cell(monkeypatch):
    monkeypatch.delattr(tables, "to_number")
    np.testing.assert_array_equal(column("1.5", "", "-2e3").numbers("x", blank_ok=True), [1.5, np.nan, -2000])


@pytest.mark.parametrize("cell", ["nan", "1e999", "-", "1.2.3"])
def test_what_is_no_number_is_refused_beside_a_blank(cell):
    with pytest.raises(HazdurError, match=r"row 3, column x: .* is not a number"):
        column("", cell).numbers("x", blank_ok=True)


def test_a_blank_is_refused_unless_it_is_allowed():
    with pytest.raises(HazdurError, match="row 3, column x: the cell is blank"):
        column("1", "").numbers("x")
