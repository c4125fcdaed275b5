"""The one reader of tables of records, be they flatfiles or lists of files, in any provider's layout.

In the Table that it gives, each fact is under its name in `columns.FACTS`, and is blank if it is not known.
Measures keep their headings. A column whose name has a space is added here, and holds what a provider's layout implies.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError, fold, nearest, unknown
from hazdur.base.tables import Table
from hazdur.base.text import PathLike
from hazdur.base.units import is_spelling_of
from hazdur.base.wide_tables import WideTable, gunzipped
from hazdur.models.model import Setting
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.predict import COLUMN_UNITS
from hazdur.models.prediction.settings import settings_named
from hazdur.records.flatfiles import peer_search
from hazdur.records.flatfiles.columns import (
    AMPLITUDES,
    FACTS,
    FIRST,
    GEOMETRIC_MEAN,
    LONGER,
    SECOND,
    UNSTATED,
    Column,
    column_of,
    component_named,
)
from hazdur.records.formats.files import Files, is_workbook
from hazdur.records.names import neighbours

# ln(longer horizontal / geometric mean) = a + b (M - 6). Ours, from studies/fit_longer_horizontal.py.
LONGER_HORIZONTAL = {"D5-75": (0.124, -0.037), "D5-95": (0.078, -0.015)}
CORRECTED, PERHAPS_LONGER = "longer horizontal, corrected", "perhaps the longer horizontal"
_OF_FILES = ("file", "dt", "units", "component", "column", "scale", "start", "end")
_UNITS = COLUMN_UNITS | {"dt": "s", "start": "s", "end": "s"}
_NOT_KNOWN = re.compile(r"-999+(?:[.,]0*)?|#?n/?a|nan|null|none|--?", re.IGNORECASE)
_FLAGS = dict.fromkeys(["1", "y", "yes", "true"], "1") | dict.fromkeys(["0", "n", "no", "false"], "0")
_NGA_SUB_KINDS = {"0": "interface", "1": "slab", "2": "crustal", "3": "mantle", "4": "outer rise", "5": "slab"}
# Providers publish a file for each component and damping. These match only the names that they publish.
_PUBLISHED_NAMES = {
    "gmprocess": r".*_metrics_(?P<component>rotd[\d.]+|rotd\(.+\)|h[12]|z|channels\(.+\)|geometric_?mean(?:\(\))?"
    r"|(?:greater_of_two|arithmetic|quadratic)\w+)",
    "peer": r".*nga.*flatfile_(?P<component>rotd\d+|vertical)_d?(?P<tenths>\d{3})(?:_.*)?",
    "geonet": r"nzdatabase_flatfile_(?:psa_(?P<component>v)?_?(?P<percent>\d\d)pc.*|.*_(?P<other>vertical))",
}
_MARKS = {"recordsequencenumber": "peer", "ngasubrsn": "peer", "cuspid": "geonet", "uhp": "esm", "evid": "nzgmdb"}


def read_record_table(path: PathLike) -> Table:
    """A user's table, or PEER's search results, which may be given as the folder or archive that holds them."""
    files, place = Files(), Path(path)
    members = None if place.suffix.lower() == ".xlsx" else files.inside(place)
    if members is not None:
        lists = [member for member in members if member.name.lower() == peer_search.NAME.lower()]
        if len(lists) != 1:
            raise HazdurError(
                f"{path}: holds {len(lists)} files {peer_search.NAME}; give one, or a table with a column file"
            )
        place = lists[0]
    return table_in(opened(files.read(place), place, with_spectra=False))


def opened(data: bytes, path: Path, *, with_spectra: bool) -> Table | WideTable:
    """A file's content, far enough to know its headings."""
    data = gunzipped(data, path)
    if peer_search.recognises(data) and not is_workbook(data):
        return peer_search.read_search_results(data, path, with_spectra=with_spectra)
    return WideTable(data, path, lambda heading: column_of(heading) is not None)


def table_in(content: Table | WideTable, periods: Sequence[float] | None = None) -> Table:
    """Every column; or with `periods` (s), only those that we know, and of the spectra only those around them."""
    if isinstance(content, Table):
        return _with_standard_names(content)
    headings = [name for name in content.headings if column_of(name) or (name and content.headings.count(name) == 1)]
    if not headings:
        raise HazdurError(f"{content.source}: found no header row; add one that names the columns, such as file, mag")
    if periods is None and not _provider(headings):
        _check_spelling(headings, content.source)
    elif periods is not None:
        columns = columns_of(headings)
        held = defaultdict(list)
        for column in (column for column in columns.values() if column.field == "SA"):
            held[column.component].append(column.period)
        needed = {
            component: {min(tabled), max(tabled), *(near for period in periods for near in neighbours(tabled, period))}
            for component, tabled in held.items()
        }
        headings = [name for name, one in columns.items() if one.field != "SA" or one.period in needed[one.component]]
    table = content.read(headings)
    limits.check(len(table), limits.TABLE_ROWS, f"{table.source}: rows", "split the table")
    return _with_standard_names(table)


def columns_of(headings: Collection[str]) -> dict[str, Column]:
    """What the known ones among some headings mean, the preferred first."""
    columns = {heading: column for heading in headings if (column := column_of(heading))}
    return dict(sorted(columns.items(), key=lambda item: item[1].rank))


def _provider(headings: Collection[str]) -> str:
    """Whose layout a table has, by headings that no other has; or ""."""
    letters = [fold(heading).replace("_", "") for heading in headings]
    is_as_written = "EarthquakeId" in headings and {"StationCode", "StationID"} & set(headings)
    if is_as_written or ("earthquakeid" in letters and {"h1highpass", "earthquakemagnitudetype"} & set(letters)):
        return "gmprocess"
    return next((_MARKS[name] for name in letters if name in _MARKS), "")


def _check_spelling(headings: Sequence[str], source: str) -> None:
    absent = sorted({*_OF_FILES, *INPUTS} - {column.field for column in columns_of(headings).values()})
    for heading in headings:
        if not column_of(heading) and (guess := nearest(fold(heading)[:200], absent, cutoff=0.82)):
            raise HazdurError(f"{source}: unknown column {heading!r}; did you mean {guess!r}? Rename or remove it")


def _with_standard_names(raw: Table) -> Table:
    """The table with each fact under its name in FACTS and in our unit, and with what its provider's layout implies."""
    cells = {
        name if name in ("search result", "usual kind") else fold(name): values for name, values in raw.cells.items()
    }
    facts: dict[str, list[str]] = {}
    seen: dict[Column, str] = {}
    for heading, column in columns_of(raw.cells).items():
        name = column.field
        other = seen.setdefault(column._replace(factor=None, unit=None), heading)
        if other != heading and name not in AMPLITUDES:  # an amplitude may come in two units
            what = f"are both {name}" if name in FACTS else "hold the same measure"
            raise HazdurError(f"{raw.source}: columns {fold(other)} and {fold(heading)} {what}; keep one")
        if column.unit is not None and name in _UNITS and not is_spelling_of(column.unit, _UNITS[name]):
            raise HazdurError(f"{raw.source}, column {heading!r}: convert {name} to {_UNITS[name] or 'a plain number'}")
        if name in FACTS:
            values = (
                peer_search.as_cells(numbers(raw, heading) * column.factor) if column.factor else _known(raw, heading)
            )
            if name in facts and name in ("magnitude", "vs30"):  # a provider's second estimate fills the gaps
                values = [first or second for first, second in zip(facts.pop(name), values, strict=True)]
            facts.setdefault(name, values)
    for name in {"record", "event_id", "station", "late_trigger", "intra_inter_flag", "rsn"} & facts.keys():
        whole = re.compile(("0*" if name == "rsn" else "") + r"(\d+)(?:[.,]0+)?")  # a spreadsheet may write 7 as 7.0
        facts[name] = [match[1] if (match := whole.fullmatch(cell)) else cell for cell in facts[name]]
    if "late_trigger" in facts:
        facts["late_trigger"] = [_FLAGS.get(cell.lower(), "") for cell in facts["late_trigger"]]
    if "intra_inter_flag" in facts:
        facts.setdefault("tectonic", [_NGA_SUB_KINDS.get(cell, "") for cell in facts["intra_inter_flag"]])
    if "rotd_percentile" in facts:
        facts["spectra of"] = [cell and f"rotd{cell.replace(',', '.')}" for cell in facts["rotd_percentile"]]
    implied = {name: [cell] * len(raw) for name, cell in _implied(raw).items()}
    return Table(raw.source, implied | cells | facts, raw.rows)


def _implied(raw: Table) -> dict[str, str]:
    """What a provider's layout says of every row, unless a column says otherwise."""
    provider, implied = _provider(raw.cells), {}
    if provider == "gmprocess":
        implied["accelerations in"] = "%g"
    name = re.sub(r"(\.csv|\.xlsx|\.gz)+$", "", Path(raw.source).name.lower())
    if provider == "peer" and "ngasubrsn" not in map(fold, raw.cells):
        implied["usual kind"] = "crustal"
    if provider in _PUBLISHED_NAMES and (match := re.fullmatch(_PUBLISHED_NAMES[provider], name)):
        named = defaultdict(str, match.groupdict(""))
        # PEER's flatfiles have no durations, so any that a user has added are not rotated ones.
        is_of_spectra = provider == "peer" and named["component"] != "vertical"
        implied["spectra of" if is_of_spectra else "component"] = named["component"] or named["other"]
        implied["damping"] = named["percent"] or (named["tenths"] and f"{named['tenths']}e-1")
    return implied


def _known(table: Table, column: str) -> list[str]:
    cells = table.cells[column]
    unknown = set(filter(_NOT_KNOWN.fullmatch, set(cells)))
    return ["" if cell in unknown else cell for cell in cells] if unknown else list(cells)


def texts(table: Table, *names: str) -> np.ndarray:
    """For each row, its cell in the first of some columns that has one; or ""."""
    best = np.full(len(table), "", object)
    for name in (name for name in names if name in table):
        best = np.where(best == "", np.array(table.cells[name], object), best)
    return best


def numbers(table: Table, column: str) -> np.ndarray:
    """A column, with NaN where it is absent, blank, -999, NA or the like."""
    if column not in table:
        return np.full(len(table), np.nan)
    table.cells[column][:] = _known(table, column)
    return table.numbers(column, blank_ok=True, words=lambda cell: np.nan if cell.lower() == "unknown" else None)


def positive(table: Table, column: str) -> np.ndarray:
    """As `numbers`, for a column in which 0 or less stands for unknown."""
    values = numbers(table, column)
    return np.where(values > 0, values, np.nan)


def subset(table: Table, rows: Sequence[int]) -> Table:
    """Some of a table's rows, which keep their numbers."""
    cells = {name: [column[row] for row in rows] for name, column in table.cells.items()}
    return Table(table.source, cells, [table.rows[row] for row in rows])


def from_peer(table: Table) -> bool:
    """Whether a table was read from PEER's search results."""
    return "search result" in table


def labels(table: Table, what: str) -> np.ndarray | None:
    """What tells each row's "event", "station" or "record" from the others, if a column does."""
    names = {"event": ("event_id", "event"), "station": ("station", "station_id", "station_name")}
    column = next((name for name in names.get(what, ("record", "rsn")) if name in table), None)
    return None if column is None else np.array(table.cells[column], str)


def parse_setting(text: str) -> Setting:
    """The tectonic setting that a cell or an option names. Plain "crustal" is active crust."""
    possible = {Setting.ACTIVE_CRUST} if fold(text) in ("crustal", "crust", "shallow_crustal") else settings_named(text)
    if len(possible) != 1:
        raise unknown("tectonic setting", text, Setting)
    return possible.pop()


def components(table: Table, *columns: str) -> np.ndarray:
    """Each row's component, which is that of its measures whose headings state none."""
    words = texts(table, *columns, "orientation", "component")
    named = {word: component_named(word) for word in set(words)}
    return np.array([named[word] for word in words], object)


def duration_columns(table: Table) -> dict[str, dict[str, str]]:
    """For each duration that the table gives of a whole record, the heading of each of its components."""
    by_duration: dict[str, dict[str, str]] = defaultdict(dict)
    for heading, column in columns_of(table.cells).items():
        if column.field not in FACTS and column.field not in AMPLITUDES:
            # PEER's heading means the longer horizontal only for records with PEER's sequence numbers.
            component = UNSTATED if column.component == LONGER and "rsn" not in table else column.component
            by_duration[column.field][component] = heading
    return {name: headed for name, headed in by_duration.items() if headed.keys() not in ({FIRST}, {SECOND})}


def durations(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    """A duration (s) and its component in each row: the geometric mean if the table allows, or else the nearest.

    The longer horizontal's is divided by exp(a + b (M - 6)), with M held from 4 to 8, to estimate the geometric mean.
    """
    headings = duration_columns(table).get(name, {})
    given = {component: numbers(table, heading) for component, heading in headings.items()}
    given = {component: np.where(values >= 0, values, np.nan) for component, values in given.items()}
    none = np.full(len(table), np.nan)
    stated, listed = components(table, "duration_component"), np.full(len(table), LONGER, object)
    if "duration_component" in table:
        listed = np.where(stated == UNSTATED, listed, stated)
    elif _listed_as_peer_does(table, given.get(UNSTATED, none)):
        stated[stated == UNSTATED] = PERHAPS_LONGER
    choices = [
        (given.get(GEOMETRIC_MEAN, none), GEOMETRIC_MEAN),
        (np.sqrt(given.get(FIRST, none) * given.get(SECOND, none)), GEOMETRIC_MEAN),
        (given.get(UNSTATED, none), stated),
        (given.get(LONGER, none), listed),
    ]
    known = [np.isfinite(values) for values, _ in choices]
    values = np.select(known, [values for values, _ in choices], np.nan)
    chosen = np.select(known, [np.full(len(table), component, object) for _, component in choices], UNSTATED)
    if (is_longer := chosen == LONGER).any():
        if name not in LONGER_HORIZONTAL:
            raise HazdurError(f"{table.source}: its {name} is of the longer horizontal; give the geometric mean")
        at_6, slope = LONGER_HORIZONTAL[name]
        magnitudes = np.nan_to_num(positive(table, "magnitude"), nan=6.0).clip(4, 8)
        values = np.where(is_longer, values / np.exp(at_6 + slope * (magnitudes - 6)), values)
    return values, np.where(is_longer, CORRECTED, chosen)


def _listed_as_peer_does(table: Table, values: np.ndarray) -> bool:
    """Whether many of NGA-West2's records have durations that are all to 0.1 s. NGA-Sub's numbers have seven digits."""
    tenths = 10 * values[np.isfinite(values)]
    is_west = "rsn" in table and all(len(cell) < 7 for cell in table.cells["rsn"])
    return is_west and len(tenths) >= 10 and np.allclose(tenths, tenths.round(), rtol=0, atol=1e-6)


def duration_remarks(name: str, used: np.ndarray) -> list[str]:
    """What a user must know of the durations of a table, given the component of each that is used."""
    remarks = {
        CORRECTED: "are of the longer horizontal, as PEER lists them, and are shortened by about a tenth to estimate "
        "the geometric mean; with their accelerograms they would be measured",
        PERHAPS_LONGER: "are to 0.1 s, like those that PEER lists, which are of the longer horizontal and a tenth too "
        'long; add a column duration_component that says "longer horizontal" or "geometric mean"',
        FIRST: "are of one horizontal, and scatter more than geometric means",
    }
    used = np.where(used == SECOND, FIRST, used)
    counts = {words: np.count_nonzero(used == component) for component, words in remarks.items()}
    return [f"{name}: the durations of {count:,} records {words}" for words, count in counts.items() if count]
