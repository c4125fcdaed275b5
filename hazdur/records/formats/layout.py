"""What the columns of a table of numbers are, judged by the numbers themselves."""

import numpy as np

from hazdur.records.formats.lines import Lines

# What --column can say of a whole table: each column is a component, or the rows are one series.
ALL, ACROSS = "all", "across"
LAYOUTS = (ALL, ACROSS)

_TIME_ROUNDING = 0.1  # how far a printed time may lie from the even grid, in steps
_FEWEST_ROWS = 20  # to tell a layout from the numbers
_MOST_ROWS = 200_000
_RELATED = 0.25  # the least correlation of neighbouring samples that is evidence


def is_index(column: np.ndarray) -> bool:
    """Whether a column counts its rows."""
    return bool(column[0] == round(column[0]) and (np.diff(column) == 1).all())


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
    return len(column) >= _FEWEST_ROWS and _correlation(np.diff(column), of[1:] + of[:-1]) > 0.98 and _is_broad(of)


def _is_broad(column: np.ndarray) -> bool:
    """A pure tone's integral is only the tone a quarter cycle later, which another component may be too."""
    return abs(_correlation(np.diff(column, 2), column[1:-1])) < 0.98


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    first, second = first - first.mean(), second - second.mean()
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / scale) if scale else 0.0
