"""Plain text: columns of samples, perhaps beside times or an index, or one series written several values a line."""

import math
import re
from dataclasses import replace

import numpy as np

from hazdur.base.errors import HazdurError, fold
from hazdur.records.formats.header import Header, Heading, read_header, read_headings
from hazdur.records.formats.lines import (
    COMMENT,
    Cells,
    Lines,
    check_samples,
    first_row,
    plain_floats,
    read_cells,
    splitter,
    uneven_row,
)
from hazdur.records.formats.record import NotARecord, Record, record_along
from hazdur.records.formats.refusals import SPECTRUM

_KNOWN_KINDS = (
    "give PEER AT2, CSMIP, COSMOS, SMC, K-NET, ESM, ITACA, GeoNet, AFAD, CWB, "
    "CSN, RENADIC, RENAC, miniSEED, SAC, or text whose rows hold numbers only"
)

# What --column can say of a whole table: each column is a component, or the rows are one series.
ALL, ACROSS = "all", "across"
LAYOUTS = (ALL, ACROSS)

_TIME_ROUNDING = 0.1  # how far a printed time may lie from the even grid, in steps
_FEWEST_ROWS = 20  # to tell a layout from the numbers
_MOST_ROWS = 200_000
_RELATED = 0.25  # the least correlation of neighbouring samples that is evidence


def read_columns(lines: Lines, choice: str | None = None) -> list[Record]:
    """The components of a table. `choice` is the user's --column, which may settle the layout."""
    if not len(lines):
        raise HazdurError("is empty, so not a known kind; fetch the file again")
    start = first_row(lines)
    if start is None:
        raise NotARecord("is not a known kind of accelerogram", _KNOWN_KINDS)
    above = [lines[index] for index in range(start)]
    start, header = _sizes(lines, start, read_header(above))
    cells = read_cells(lines, start)
    damaged = bool(above) and _like_a_sample(above[-1])
    headings = _headings(above[:-1] if damaged else above, cells.table)
    if any(heading.role == "spectrum" for heading in headings):
        raise NotARecord(*SPECTRUM)
    if header.spectrum and math.isnan(header.dt) and not any(heading.role == "time" for heading in headings):
        cause, remedy = SPECTRUM
        raise NotARecord(cause, f'{remedy}. If it is one, head its columns like "time (s), acceleration (g)"')
    records = components(lines, cells, header, headings, choice)
    if damaged:
        note = f"line {lines.positions[len(above) - 1]} was taken as a heading, but may be a damaged sample"
        records = [replace(record, notes=(*record.notes, note)) for record in records]
    return records


def _like_a_sample(line: str) -> bool:
    """Whether a line begins or ends with a cell that is a number, and is neither a comment nor a statement."""
    if line.lstrip().startswith(COMMENT) or re.search(r"[a-z]{2}.*[:=]|^\W*(?:dt|time|sampl)", line, re.IGNORECASE):
        return False
    return bool(re.search(r"[,;\t] *-?\d*[.,]\d+\s*$|^\s*[01](?:[.,]\d+)?(?: *[;\t]|,(?!\d+ ))", line))


def _headings(above: list[str], table: np.ndarray) -> list[Heading]:
    """A heading for each column, empty if there is none. The column of times may go without."""
    width = table.shape[1]
    if headings := read_headings(above, width):
        named_times = [table[:, column] for column, heading in enumerate(headings) if heading.role == "time"]
        is_title = width > 2 and bool(named_times) and not any(map(is_time, named_times))  # "... time series"
        return [Heading()] * width if is_title and not any(heading.direction for heading in headings) else headings
    if width > 2 and is_time(table[:, 0]) and (headings := read_headings(above, width - 1)):
        return [Heading(), *headings]
    for count in (width + 1, width + 2):
        headings = read_headings(above, count) or []
        if sum(bool(heading.direction) for heading in headings) > 1 and re.search("[,;|]", above[-1]):
            raise HazdurError(f"has {count} headings but {width} columns of numbers; delete any empty column")
    return [Heading()] * width


def _sizes(lines: Lines, start: int, header: Header) -> tuple[int, Header]:
    """Take a bare count, or a count and a step, from above the samples. Returns the first line of samples."""
    stop = lines.end_of_numbers(start)
    if stop - start < 4:
        return start, header
    split = splitter(lines, start + 1)
    first = plain_floats(re.split(r"[\s;]+|,(?=\s|\d*\.)", lines[start].strip(' ,;"\t').replace(", ", " ")))
    if first is None:
        first = plain_floats([cell.replace(",", ".") for cell in split(lines[start])])
    if first is None or len(first) > 2:
        return start, header
    taken = 1
    second = plain_floats([lines[start + 1].strip(" ,;").replace(",", ".")])
    if len(first) == 1 and second is not None and _is_count(max(first[0], second[0]), lines, start + 2):
        first, taken = np.append(first, second), 2
    count, step = first.max(), first.min() if len(first) == 2 else header.dt
    if len(first) == 2 and not 0 < step < 1:
        return start, header
    # Over columns of another width it can be nothing else, so a count that is wrong is reported as such.
    stands_out = len(first) == 2 and taken == 1 and len(split(lines[start + 1])) != 2 and count == round(count) >= 2
    if not stands_out and not _is_count(count, lines, start + taken):
        return start, header
    below = first_row(lines, start + taken)
    return start + taken if below is None else below, replace(header, dt=float(step), count=int(count))


def _is_count(number: float, lines: Lines, start: int) -> bool:
    """Whether a number is that of the rows, or of the values, from line `start` on."""
    stop = lines.end_of_numbers(start)
    split = splitter(lines, start)
    rows = stop - start
    return rows > 9 and number in (rows, (rows - 1) * len(split(lines[start])) + len(split(lines[stop - 1])))


def components(lines: Lines, cells: Cells, header: Header, headings: list[Heading], choice: str | None) -> list[Record]:
    """Tell the times and the index from the samples, and make a record of each series."""
    table, width = cells.table, len(headings)
    if len(table) < 2:
        raise uneven_row(lines, cells.rows[-1], len(cells.rest), cells.rows[0], width)
    clocks = _clocks(table, headings)
    series = [column for column in range(width) if column not in clocks]
    if not series:
        raise lines.error(cells.rows[0], "every column rises throughout, like times; add the column of samples")
    times = [column for column in clocks if not _counts_rows(table[:, column], headings[column])]
    if len(times) == len(series) > 1 and width == 2 * len(series) and table[0, times[0]] != table[0, times[1]]:
        pairs = np.append(table, cells.rest[: len(cells.rest) // 2 * 2]).reshape(-1, 2)  # several pairs a line
        dt = time_step(pairs[:, 0], lines, np.repeat(cells.rows, len(series)))
        return [_record(pairs[:, 1], dt, header, Heading(), list(header.notes))]

    dt, notes = header.dt, list(header.notes)
    if times:
        seconds = table[:, times[0]] / (1000 if headings[times[0]].milliseconds else 1)
        dt = _step_of_times(seconds, header.dt, lines, cells)
    across = len(series) > 1 and _is_across(lines, cells, header, headings, series, dt, choice, notes)
    if across:
        values = np.append(table[:, series], cells.rest[len(clocks) :])
        check_samples(len(values))
        dt = dt / len(series) if times else dt
    elif len(cells.rest):
        raise uneven_row(lines, cells.rows[-1], len(cells.rest), cells.rows[0], width)
    if times and math.isfinite(header.dt) and not math.isclose(dt, header.dt, rel_tol=0.01):
        raise HazdurError(f"the header gives a step of {header.dt:g} s, but the times one of {dt:g} s; mend one")
    count = len(values) if across else len(table)
    if header.count is not None and count < header.count - 1 and count * len(series) != header.count:
        raise lines.error(
            cells.rows[0], f"{header.count:,} values should follow but {count:,} do; fetch the file again"
        )
    if header.count is not None and count > header.count + (len(series) if across else 1):
        notes.append(f"the header says {header.count:,} samples, but all {count:,} that follow were used")
    skipped = int(lines.positions[cells.rows[-1]] - lines.positions[cells.rows[0]]) + 1 - len(cells.rows)
    if skipped and not clocks and count != header.count:
        notes.append(f"{skipped:,} lines without a number were skipped; if they are gaps, later samples come too early")
    if across:
        return [_record(values, dt, header, Heading(), notes)]
    if len(series) == 1:
        return [replace(_record(table[:, series[0]], dt, header, headings[series[0]], notes), column=series[0] + 1)]
    if choice is None or not choice.strip().isdecimal():
        series = _without_integrals(table, series, headings, notes)
    records = []
    for column in series:
        record = _record(table[:, column].copy(), dt, replace(header, direction=""), headings[column], notes)
        name = record.component or headings[column].name or f"column {column + 1}"
        records.append(replace(record, component=name, column=column + 1))
    return records


def _clocks(table: np.ndarray, headings: list[Heading]) -> list[int]:
    """The columns of times and indices."""
    rising = [column for column, values in enumerate(table.T) if is_time(values)]
    if len(table) < 10:  # a few samples may rise by chance
        rising = rising[:1] if len(headings) > 1 else []
    # Beside other headings, "T" may be the transverse component.
    named = [c for c, heading in enumerate(headings) if heading.role and (c == 0 or len(heading.name) > 1)]
    return sorted({*rising, *named})


def _counts_rows(column: np.ndarray, heading: Heading) -> bool:
    """Whether a column that rises is an index, and not times."""
    if heading.role in ("index", "time"):
        return heading.role == "index"
    return bool(column[0] == round(column[0]) and (np.diff(column) == 1).all())


def _step_of_times(seconds: np.ndarray, stated: float, lines: Lines, cells: Cells) -> float:
    """The step of the times. If they are the header's step printed with too few digits, that step."""
    with np.errstate(over="ignore"):  # a damaged header may state any step
        drift = np.abs(seconds - seconds[0] - stated * np.arange(len(seconds))).max()
    return stated if drift <= 0.6 * stated else time_step(seconds, lines, cells.rows)


def _is_across(
    lines: Lines,
    cells: Cells,
    header: Header,
    headings: list[Heading],
    series: list[int],
    dt: float,
    choice: str | None,
    notes: list[str],
) -> bool:
    """Whether several columns of samples are one series, by the user's word, the header, or else the numbers."""
    rows, width = len(cells.table), len(series)
    if choice is not None and fold(choice) in LAYOUTS:
        return fold(choice) == ACROSS
    if header.count is not None and 0 <= (rows + 1) * width - header.count < 2 * width and header.count > rows + 1:
        return True
    headed = [c for c in series if headings[c].direction or headings[c].units or headings[c].motion]
    if header.count == rows or len(headed) > 1:
        return False
    timed = len(series) < cells.table.shape[1]
    if timed and math.isfinite(header.dt):
        return math.isclose(dt, width * header.dt, rel_tol=0.01)
    by_numbers = layout_of(cells.table[:, series])
    if by_numbers or choice is not None or (timed and width <= 3):
        return by_numbers == ACROSS
    if len(cells.rest) and width > 3:
        return True
    ways = "give --column all if each is a component, or --column across if the lines are one series"
    if rows < 20 or width in (2, 4) or timed:
        raise lines.error(
            cells.rows[0], f"has {width} columns of samples, and no headings to say what they are; {ways}"
        )
    taken = "three components" if width == 3 else "one series"
    notes.append(f"nothing says what the {width} columns are, so they were taken as {taken}; to be sure, {ways}")
    return width > 3


def _without_integrals(table: np.ndarray, series: list[int], headings: list[Heading], notes: list[str]) -> list[int]:
    """The columns less any unheaded velocity or displacement, which would pass for another component."""
    kept = []
    for column in series:
        unheaded = not (headings[column].units or headings[column].motion)
        sources = [other for other in series[:12] if other != column]
        if unheaded and any(is_integral(table[:, column], table[:, other]) for other in sources):
            notes.append(f"column {column + 1} is the integral of another, so it was left out")
        else:
            kept.append(column)
    return kept or series


def _record(values: np.ndarray, dt: float, header: Header, heading: Heading, notes: list[str]) -> Record:
    """One series, in the units of its heading, or else of the header."""
    motion = heading.motion or header.motion
    options = [heading.units] if heading.units else [u for u in header.units if u.motion == (motion or u.motion)]
    if len(options) > 1:
        names = ", ".join(units.name for units in options)
        raise HazdurError(f"the header names several units ({names}); keep the one of the samples")
    if heading.units and heading.motion not in ("", heading.units.motion):
        raise HazdurError(f"a column is headed {heading.motion} but in {heading.units.name}; mend the heading")
    stated_motion = motion or header.title_motion
    if not options and (header.units or stated_motion not in ("", "acceleration")):
        raise HazdurError(
            f"the header says {stated_motion!r} but gives no units of it; "
            "head the column like 'acceleration (g)' or 'velocity (cm/s)'"
        )
    direction = heading.direction or header.direction
    units = options[0].name if options else ""
    return record_along(direction, values, dt, units, notes=notes)


def is_time(column: np.ndarray) -> bool:
    """Whether a column rises like times, damaged or coarsely printed ones included."""
    steps = np.diff(column)
    if len(steps) < _FEWEST_ROWS:
        return bool((steps > 0).all())
    return bool(
        (steps < 0).mean() < 0.02 and (steps > 0).mean() > 0.05 and _correlation(column, np.arange(len(column))) > 0.5
    )


def even_step(time: np.ndarray) -> float | None:
    """The step of times that lie on an even grid."""
    step = float(time[-1] - time[0]) / (len(time) - 1)
    if step <= 0 or np.abs(time - time[0] - step * np.arange(len(time))).max() > _TIME_ROUNDING * step:
        return None
    return float(f"{step:.10g}")


def time_step(time: np.ndarray, lines: Lines, rows: np.ndarray) -> float:
    """The step of a column of times, whose cells stood in the lines `rows`."""
    steps = np.diff(time)
    if (steps <= 0).any():
        at = rows[int(np.argmax(steps <= 0)) + 1]
        raise lines.error(at, "the time does not rise; the columns must be time (s) and samples, with enough digits")
    step = even_step(time)
    if step is None:
        odd = int(np.abs(steps - np.median(steps)).argmax())
        raise lines.error(
            rows[odd + 1],
            f"the time steps are uneven ({steps[odd]:.6g} s here, {np.median(steps):.6g} s mostly); "
            "resample the record to an even step",
        )
    return step


def layout_of(table: np.ndarray) -> str | None:
    """ACROSS or ALL, by whether a sample is more like those after it in its row or the next in its column.

    In one series written across the rows, every cell is equally like its followers, also from the end of a row to the
    start of the one below. None if the numbers do not tell.
    """
    rows, width = table.shape
    if rows < _FEWEST_ROWS:
        return None
    centred = table[:_MOST_ROWS] - table[:_MOST_ROWS].mean(axis=0)
    loudness = np.sqrt(np.convolve(np.square(centred).mean(axis=1), np.ones(9), "same"))
    level = centred / np.maximum(loudness, 1e-6 * loudness.max() + 1e-300)[:, None]  # so that every row has a say
    down = float(np.median([_correlation(column[:-1], column[1:]) for column in level.T]))
    along, likest = max(_likeness(level, lag) for lag in range(1, min(width, 4)))
    evidence = max(_RELATED, 2.5 / np.sqrt(rows))
    if along > evidence and 1 - along < 0.8 * (1 - abs(down)):
        return ACROSS
    if along > evidence and 1 - likest > 0.5 * (1 - along):  # as a tone is, whose period fits the row
        return None
    return ALL if abs(down) > evidence and 1 - abs(down) < 1.1 * (1 - along) else None


def _likeness(table: np.ndarray, lag: int) -> tuple[float, float]:
    """The weakest and strongest correlation of a column with the cells `lag` further on; 0 if their signs differ."""
    width = table.shape[1]
    flat = table.ravel()
    later = flat[lag : lag + flat.size - width].reshape(-1, width)
    correlations = np.array([_correlation(table[:-1, column], later[:, column]) for column in range(width)])
    return max(correlations.min(), -correlations.max(), 0.0), np.abs(correlations).max()


def is_integral(column: np.ndarray, of: np.ndarray) -> bool:
    """Whether one column is the running integral of another, as velocity is of acceleration."""
    if len(column) < _FEWEST_ROWS or not _correlation(np.diff(column), of[1:] + of[:-1]) > 0.98:
        return False
    # A pure tone's integral is only the tone a quarter cycle later, which another component may be too.
    return abs(_correlation(np.diff(of, 2), of[1:-1])) < 0.98


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    first, second = first - first.mean(), second - second.mean()
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / scale) if scale else 0.0
