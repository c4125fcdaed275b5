"""A user's site table, checked and rewritten as the plain CSV that the engine reads."""

import csv
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError, fold
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike, read_bytes, read_text
from hazdur.base.xml import read_xml
from hazdur.models.prediction.inputs import ENGINE_NAMES, INPUTS, UNKNOWN, input_column, site_coordinates

Columns = dict[str, list[Any]]

# These are checked where a model reads them: a job may hold a placeholder in one that none does.
_BASIN_DEPTHS = {"z1pt0": "m", "z1pt4": "m", "z2pt5": "km"}
_SITE_INPUTS = [name for name, spec in INPUTS.items() if spec.of_site and name not in _BASIN_DEPTHS]
_ALIASES = {ENGINE_NAMES[name]: name for name in _SITE_INPUTS if name in ENGINE_NAMES}
_BOOLEANS = {"true": 1.0, "measured": 1.0, "false": 0.0, "inferred": 0.0}
_NAMES = ("site_name", "name", "custom_site_id", "site_id")  # the first that a table has names its sites
_ENGINE_ID = re.compile(r"[\w:.-]{1,8}", re.ASCII)


def read_sites(path: PathLike, engine_columns: Mapping[str, Any]) -> Columns:
    """The columns that the engine knows, under its names, and any "site_name". `engine_columns` gives their types."""
    others = [name for name in engine_columns if name not in (*_ALIASES, *_SITE_INPUTS, *_NAMES, "lon", "lat", "sids")]
    table = _read(path)
    limits.check(len(table), limits.SITES, f"{path}: sites", "split them over several jobs")
    lon, lat = site_coordinates(table)
    table.warn_of_others({"lon", "lat", "sids", *_SITE_INPUTS, *map(fold, others), *_NAMES})
    _refuse_repeats(table, lon, lat)
    columns: Columns = {"lon": lon.tolist(), "lat": lat.tolist()}
    for name in _SITE_INPUTS:
        if name in table:
            columns[ENGINE_NAMES.get(name, name)] = _input_values(table, name).tolist()
    for name in others:
        if fold(name) not in table:
            continue
        if np.dtype(engine_columns[name]).kind in "SUO":
            columns[name] = table.texts(fold(name), blank_ok=name == "ampcode")
        else:
            columns[name] = table.numbers(fold(name), words=lambda cell: _BOOLEANS.get(fold(cell))).tolist()
    _refuse_negative_depths(table, columns)
    columns |= _names(table)
    return columns | _names_beside(path, lon, lat, columns.get("site_name", [""] * len(lon)))


def _read(path: PathLike) -> Table:
    if Path(path).suffix.lower() == ".xml":
        return _xml_table(path)
    units = {name: INPUTS[name].unit for name in _SITE_INPUTS} | _BASIN_DEPTHS
    aliases = _ALIASES | {"longitude": "lon", "latitude": "lat"}
    known = ["lon", "lat", *_SITE_INPUTS, *_BASIN_DEPTHS]
    return _bare_coordinates(path) or read_table(path, known, required=("lon", "lat"), units=units, aliases=aliases)


def _input_values(table: Table, name: str) -> np.ndarray:
    """An input's column. A Vs30 of -999 marks a site that takes the values of override_vs30."""
    if name == "vs30":
        values = table.numbers(name)
        if np.all((values == UNKNOWN) | ~INPUTS[name].impossible(values)):
            return values
    return input_column(table, name)


def _refuse_repeats(table: Table, lon: np.ndarray, lat: np.ndarray) -> None:
    seen: dict[tuple[float, float], int] = {}
    for index, point in enumerate(_places(lon, lat)):
        if seen.setdefault(point, index) != index:
            raise table.error(index, "lon", f"repeats the site of row {table.rows[seen[point]]}; keep one")


def _refuse_negative_depths(table: Table, columns: Columns) -> None:
    for name in _BASIN_DEPTHS:
        for index, depth in enumerate(columns.get(name, ())):
            if depth < 0 and depth != UNKNOWN:
                raise table.error(index, name, f"{depth:g} is negative; write -999 for a depth that is unknown")


def _names(table: Table) -> Columns:
    """The sites' names, and their custom_site_id if it fits the engine's eight ASCII letters."""
    by_column = {name: table.texts(name, blank_ok=True) for name in _NAMES if name in table}
    if by_column.get("site_id") == [str(number) for number in range(len(table))]:
        del by_column["site_id"]  # the engine's own numbering
    columns = {}
    if by_column:
        columns["site_name"] = [" ".join(name.split()) for name in next(iter(by_column.values()))]
    ids = by_column.get("custom_site_id", [""])
    if are_engine_ids(ids):
        columns["custom_site_id"] = ids
    return columns


def names_file(site_model: PathLike) -> Path:
    """The file of the names that a site model cannot hold, as plain `oq` refuses a column that it does not know."""
    return Path(site_model).with_suffix(".names.csv")


def _names_beside(path: PathLike, lon: np.ndarray, lat: np.ndarray, own: list[str]) -> Columns:
    """The names in any `names_file`, over the table's `own`. They go by place, so rows may be sorted or cut."""
    if not names_file(path).is_file():
        return {}
    table = read_table(names_file(path), ["lon", "lat", "site_name"], required=("lon", "lat", "site_name"))
    named = dict(zip(_places(*site_coordinates(table)), _names(table)["site_name"], strict=True))
    return {"site_name": [named.get(place, name) for place, name in zip(_places(lon, lat), own, strict=True)]}


def _places(lon: np.ndarray, lat: np.ndarray) -> list[tuple[float, float]]:
    """Each site's coordinates, rounded as the engine rounds them."""
    return list(zip(np.round(lon, 5).tolist(), np.round(lat, 5).tolist(), strict=True))


def are_engine_ids(names: Collection[str]) -> bool:
    """Whether the engine takes these names as a custom_site_id."""
    return len(set(names)) == len(names) and all(map(_ENGINE_ID.fullmatch, names))


def _xml_table(path: PathLike) -> Table:
    """A site model in NRML, with each site as a row."""
    sites = [node.attrib for node in read_xml(path).iter() if node.tag.rpartition("}")[2] == "site"]
    if not sites:
        raise HazdurError(f"{path}: has no <site> elements; give a site model")
    attributes = dict.fromkeys(name for site in sites for name in site)
    cells = {}
    for attribute in attributes:
        name = "vs30measured" if attribute == "vs30Type" else fold(attribute)
        cells[_ALIASES.get(name, name)] = [site.get(attribute, "").strip() for site in sites]
    if "vs30Type" in attributes:  # as for the engine, any word but this one means inferred
        cells["vs30measured"] = [str(cell == "measured") for cell in cells["vs30measured"]]
    if "vs30" in cells:
        cells.setdefault("vs30measured", ["inferred"] * len(sites))
    return Table(str(path), cells, list(range(1, len(sites) + 1)))


def _bare_coordinates(path: PathLike) -> Table | None:
    """The engine also takes lines of lon, lat and perhaps depth, with no header."""
    if read_bytes(path).startswith((b"PK", b"\xd0\xcf")):
        return None
    lines = [(n, line.strip()) for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip(" \t,;")]
    if not lines or re.search(r"[^\d\s.,;+-]", lines[0][1]):
        return None
    rows = [re.split(r"\s*[;\t]\s*" if re.search(r"[;\t]", line) else r"\s*,\s*|\s+", line) for _, line in lines]
    widths = set(map(len, rows))
    for (number, _), row in zip(lines, rows, strict=True):
        # Among rows of lon, lat, a third number after a whole lat may come from a decimal comma.
        doubtful = len(row) == 3 and 2 in widths and "." not in row[1]
        if len(row) not in (2, 3) or doubtful:
            raise HazdurError(f"{path}, row {number}: expected lon, lat; add a header row that names the columns")
    cells = {"lon": [row[0] for row in rows], "lat": [row[1] for row in rows]}
    if 3 in widths:
        cells["depth"] = [row[2] if len(row) == 3 else "0" for row in rows]
    return Table(str(path), cells, [number for number, _ in lines])


def write_sites(columns: Mapping[str, list[Any]], path: Path) -> None:
    """The file for the engine. Whole numbers have no decimal point, as its integer columns require."""
    _write({name: cells for name, cells in columns.items() if name != "site_name"}, path)


def write_names(columns: Mapping[str, list[Any]], path: Path) -> None:
    """The content of a `names_file`."""
    _write({name: columns[name] for name in ("lon", "lat", "site_name")}, path)


def _write(written: Mapping[str, list[Any]], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(written)
        for row in zip(*written.values(), strict=True):
            writer.writerow(cell if isinstance(cell, str) else f"{cell:.12g}" for cell in row)
