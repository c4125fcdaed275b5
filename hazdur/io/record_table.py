"""A table with a row for each record, be it a list of files or a flatfile: its columns, and choosing rows."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hazdur.accelerograms.files import Files
from hazdur.base.errors import HazdurError, fold, unknown
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike, to_number
from hazdur.io import peer_search, scenarios
from hazdur.models.model import Model, Setting
from hazdur.prediction.inputs import COLUMN_ALIASES, INPUTS
from hazdur.prediction.settings import settings_named

_OF_FILES = ("file", "dt", "units", "component", "column", "scale", "start", "end")
# Flatfiles put the unit in a column's name.
_WITH_UNITS = {
    f"{alias}_{INPUTS[name].unit.replace('/', '').replace('degree', 'deg')}": name
    for alias, name in (COLUMN_ALIASES | {name: name for name in INPUTS} | {"rhyp": "hypocentral_distance"}).items()
    if name in INPUTS and INPUTS[name].unit
}
_ALIASES = {alias: name for alias, name in COLUMN_ALIASES.items() if name in INPUTS} | _WITH_UNITS
_ALIASES |= {"path": "file", "filename": "file", "unit": "units", "scale_factor": "scale", "sf": "scale"}
_ALIASES |= {"mw": "magnitude", "earthquake_magnitude": "magnitude", "rhyp": "hypocentral_distance"}
_ALIASES |= {"clstd": "rupture_distance", "epid": "epicentral_distance", "hypd": "hypocentral_distance"}
_ALIASES |= {"rake_angle": "rake", "hypocenter_depth": "depth"}
_OTHER_UNITS = {"z2pt5_m": ("z2pt5", 0.001), "z1pt0_km": ("z1pt0", 1000.0)}
_LABELS = {
    "event": ("event_id", "eventid", "eqid", "evid", "event", "earthquake", "earthquake_name", "event_name"),
    "station": ("station", "station_id", "station_code", "station_name"),
    "setting": ("setting", "tectonic", "tectonic_setting", "tectonic_region", "tectonic_region_type", "trt"),
    "record": ("record", "record_id", "rsn", "record_sequence_number"),
}
_NOT_KNOWN = re.compile(r"-999+(?:[.,]0*)?|#?n/?a|nan|null|none", re.IGNORECASE)


def read_record_table(path: PathLike) -> Table:
    """A user's table, or PEER's search results, which may be given as the folder or archive that holds them."""
    files, place = Files(), Path(path)
    is_workbook = place.suffix.lower() == ".xlsx"
    members = None if is_workbook else files.inside(place)
    if members is not None:
        lists = [member for member in members if member.name.lower() == peer_search.NAME.lower()]
        if len(lists) != 1:
            raise HazdurError(
                f"{path}: holds {len(lists)} files {peer_search.NAME}; give one, or a table with a column file"
            )
        place = lists[0]
    if peer_search.recognises(data := files.read(place)):
        return peer_search.read_search_results(data, place)
    del data
    known = [*_OF_FILES, *INPUTS, *_OTHER_UNITS]
    return read_table(place, known, units=scenarios.UNITS | {"dt": "s", "start": "s", "end": "s"}, aliases=_ALIASES)


def from_peer(table: Table) -> bool:
    """Whether a table was read from PEER's search results."""
    return "recording" in table and "file" in table and "component" in table


def subset(table: Table, rows: Sequence[int]) -> Table:
    """Some of a table's rows, which keep their numbers."""
    cells = {name: [column[row] for row in rows] for name, column in table.cells.items()}
    return Table(table.source, cells, [table.rows[row] for row in rows])


def without_sentinels(table: Table, names: Sequence[str]) -> Table:
    """The table with -999, NA and the like made blank in some columns."""
    blanked = {name: ["" if _NOT_KNOWN.fullmatch(cell) else cell for cell in table.cells[name]] for name in names}
    return Table(table.source, table.cells | blanked, table.rows)


def input_columns(table: Table, model: Model) -> dict[str, np.ndarray]:
    """The model's inputs that the table has, with NaN where they are not known."""
    columns = {name: scenarios.known_values(table, name) for name in model.inputs if name in table}
    for column, (name, factor) in _OTHER_UNITS.items():
        if column in table and name in model.inputs and name not in columns:
            columns[name] = without_sentinels(table, [column]).numbers(column, blank_ok=True) * factor
    if "rake" in model.inputs and "rake" not in columns and "mechanism" in table:
        columns["rake"] = _rakes(table)
    if "depth" in model.inputs and "depth" not in table:
        columns |= _depth(table)
    return columns


def _rakes(table: Table) -> np.ndarray:
    """A rake within each row's class of faulting."""
    rakes = {"ss": 0, "rv": 90, "nm": -90, "": np.nan, "unknown": np.nan, **INPUTS["rake"].words}
    for index, cell in enumerate(table.cells["mechanism"]):
        if fold(cell) not in rakes:
            raise table.error(index, "mechanism", f"{cell[:30]!r} is not known; write SS, RV or NM, or give the rake")
    return np.array([rakes[fold(cell)] for cell in table.cells["mechanism"]], float)


def _depth(table: Table) -> dict[str, np.ndarray]:
    """The depth of the hypocentre, if the table gives both distances."""
    if "hypocentral_distance" not in table or "epicentral_distance" not in table:
        return {}
    slant = scenarios.known_values(table, "hypocentral_distance")
    level = scenarios.known_values(table, "epicentral_distance")
    swapped = np.flatnonzero(slant < level)
    if len(swapped):
        raise table.error(swapped[0], "hypocentral_distance", "is less than the epicentral distance; are they swapped?")
    return {"depth": np.sqrt(slant**2 - level**2)}


def label_column(table: Table, what: str) -> str | None:
    """The column that names each row's "event", "station", "setting" or "record", if there is one."""
    return next((name for name in _LABELS[what] if name in table), None)


def labels(table: Table, what: str) -> np.ndarray | None:
    """The cells of that column."""
    column = label_column(table, what)
    return None if column is None else np.array(without_sentinels(table, [column]).cells[column], str)


def where(table: Table, conditions: Sequence[str]) -> Table:
    """The rows that meet conditions such as "late_trigger=0" or "rrup_km<=100"."""
    for condition in conditions:
        parts = re.fullmatch(r"\s*(.+?)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*", condition)
        if parts is None:
            raise HazdurError(f"--where: write {condition!r} like late_trigger=0 or vs30>=400")
        name, sign, value = parts.groups()
        column = _ALIASES.get(fold(name), fold(name))
        if column not in table:
            raise unknown(f"column of {table.source}", name, table.cells)
        if sign in ("=", "==", "!="):
            kept = np.array([_same(cell, value) for cell in table.cells[column]]) != (sign == "!=")
        else:
            compare = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}[sign]
            kept = compare(without_sentinels(table, [column]).numbers(column, blank_ok=True), to_number(value, "."))
        if not kept.any():
            raise HazdurError(f"{table.source}: no row has {condition}; widen the selection")
        table = subset(table, np.flatnonzero(kept).tolist())
    return table


def within_magnitudes(table: Table, low: float, high: float) -> tuple[Table, list[str]]:
    """The rows in a closed range of magnitude, and a line for each row that has none."""
    if "magnitude" not in table:
        raise HazdurError(f"{table.source}: has no column magnitude to select by; add it to the header")
    magnitudes = scenarios.known_values(without_sentinels(table, ["magnitude"]), "magnitude")
    rows = np.flatnonzero((magnitudes >= low) & (magnitudes <= high))
    if not len(rows):
        raise HazdurError(f"{table.source}: no row has the magnitude asked for; widen the selection")
    blank = np.flatnonzero(np.isnan(magnitudes)).tolist()
    failures = [str(table.error(row, "magnitude", "is needed to select the row; fill it in")) for row in blank]
    return subset(table, rows.tolist()), failures


def _same(cell: str, value: str) -> bool:
    try:
        return float(cell) == float(value)
    except ValueError:
        return fold(cell) == fold(value)


def parse_setting(text: str) -> Setting:
    """The tectonic setting that a cell or an option names. Plain "crustal" is active crust."""
    possible = {Setting.ACTIVE_CRUST} if fold(text) in ("crustal", "crust", "shallow_crustal") else settings_named(text)
    if len(possible) != 1:
        raise unknown("tectonic setting", text, Setting)
    return possible.pop()


def by_setting(table: Table, only: Setting | None) -> dict[Setting | None, Table]:
    """The rows of each tectonic setting, or of `only` one. Without a column that tells, all rows are of that one."""
    column = label_column(table, "setting")
    if column is None:
        return {only: table}
    rows: dict[Setting | None, list[int]] = {}
    for index, cell in enumerate(table.texts(column, blank_ok=True)):
        try:
            setting = parse_setting(cell)
        except HazdurError as error:
            if only is None:
                raise table.error(index, column, f"{error}. Or keep one setting with --setting") from None
            continue
        rows.setdefault(setting, []).append(index)
    if only and only not in rows:
        raise HazdurError(f"{table.source}: no row is of {only}; widen the selection")
    return {setting: subset(table, rows[setting]) for setting in Setting if setting in rows and only in (None, setting)}
