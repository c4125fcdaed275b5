"""How the residuals of two channels of one record are correlated. docs/sampling.md documents the fit."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError, choose
from hazdur.base.names import display_name, percentages

# r = SHARED + (1 - SHARED) exp(-|ln(f1 / f2)| / LENGTH); benchmarks/fit_correlation.py gives these.
SHARED = 0.39
LENGTH = 0.85
KINDS = ("fitted", "independent", "full")
# Between significant durations. The first is Bradley's (2011); the others are our own, from New Zealand records.
SIGNIFICANT = {("D5-75", "D5-95"): 0.843, ("D20-80", "D5-75"): 0.87, ("D20-80", "D5-95"): 0.91}


def fitted(separation: Any, shared: float = SHARED, length: float = LENGTH) -> Any:
    """The correlation at a separation in ln(frequency). A constant plus an exponential is positive definite."""
    return shared + (1 - shared) * np.exp(-np.abs(separation) / length)


def correlation_matrix(kind: Any, channels: Sequence[Any], imt: str | None) -> tuple[np.ndarray, str]:
    """The matrix that a user's choice stands for, and the words that describe it in results."""
    size = len(channels)
    if not isinstance(kind, str):
        matrix = np.asarray(_in_order(kind, channels), float)
        if matrix.shape != (size, size):
            raise HazdurError(
                f"the correlation matrix has shape {matrix.shape}; give {size} by {size}, one per channel"
            )
        return matrix, "the user's matrix"
    kind = choose("correlation", kind, KINDS)
    if kind == "full":
        return np.ones((size, size)), kind
    if kind == "independent" or size == 1:
        return np.eye(size), kind
    if percentages(imt or ""):
        return _between_significant([display_name(channel) for channel in channels]), kind
    logs = np.log(np.array(channels, float))
    words = kind if imt == "DUR" else "fitted to durations, and only borrowed for this measure"
    return fitted(logs[:, None] - logs), words


def _in_order(matrix: Any, channels: Sequence[Any]) -> Any:
    """A DataFrame or DataArray that is labelled by channel, with its rows and columns as `channels`; else as it is."""
    table = matrix.to_pandas() if hasattr(matrix, "to_pandas") and matrix.ndim == 2 else matrix
    if not hasattr(table, "columns") or None in channels:
        return matrix
    rows, columns = _places(table.index, channels), _places(table.columns, channels)
    if rows is None and columns is None:
        return matrix
    return table.iloc[columns if rows is None else rows, rows if columns is None else columns]


def _places(labels: Any, channels: Sequence[float]) -> np.ndarray | None:
    """Where each channel is among a matrix's labels. None if they are names, or only count from 0."""
    try:
        labelled = np.array(labels, float)
    except (TypeError, ValueError):
        return None
    if np.array_equal(labelled, np.arange(len(labelled))):
        return None
    matches = np.isclose(np.array(channels)[:, None], labelled)
    for channel, count in zip(channels, matches.sum(1), strict=True):
        if count != 1:
            raise HazdurError(f"the correlation matrix needs one row and one column labelled {channel:g}; add them")
    return matches.argmax(1)


def _between_significant(durations: Sequence[str]) -> np.ndarray:
    matrix = np.eye(len(durations))
    for i, j in itertools.combinations(range(len(durations)), 2):
        first, second = sorted((durations[i], durations[j]))
        if (first, second) not in SIGNIFICANT:
            raise HazdurError(
                f'no correlation of {first} with {second} is known; set channel_correlation to "full" or "independent"'
            )
        matrix[i, j] = matrix[j, i] = SIGNIFICANT[first, second]
    return matrix
