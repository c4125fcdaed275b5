"""How the residuals of two channels of one record are correlated. docs/correlation.md documents the fits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base.errors import HazdurError, choose
from hazdur.base.names import display_name, percentages
from hazdur.distributions.distribution import Array
from hazdur.distributions.scores import correlation_of, matrix_root

# r = SHARED + (1 - SHARED) exp(-|ln(f1 / f2)| / LENGTH); studies/fit_correlation.py gives these.
SHARED = 0.39
LENGTH = 0.85
KINDS = ("fitted", "independent", "full")
# Between significant durations. The first is Bradley's (2011); the others are our own, from New Zealand records.
SIGNIFICANT = {("D5-75", "D5-95"): 0.843, ("D20-80", "D5-75"): 0.87, ("D20-80", "D5-95"): 0.91}
BORROWED = "fitted to durations, and only borrowed for this measure"
_LEAST_EIGENVALUE = 1e-6


class SpectrumResidual(NamedTuple):
    """How the residuals of a model of duration by frequency correlate between frequencies.

    `name` is the model's, and `shared` and `length` are the arguments of `fitted`.
    """

    name: str
    shared: float
    length: float


OF_1994 = SpectrumResidual("NovikovaTrifunac1994", SHARED, LENGTH)
OF_2026 = SpectrumResidual("DurationSpectrum2026", 0.23, 0.94)  # from studies/fit_amplitude_correlation.py


def fitted(separation: Array, shared: float = SHARED, length: float = LENGTH) -> Array:
    """The correlation at a separation in ln(frequency). A constant plus an exponential is positive definite."""
    return shared + (1 - shared) * np.exp(-np.abs(separation) / length)


def correlation_matrix(
    kind: str | ArrayLike, channels: Sequence[Any], imt: str | None, residuals: Sequence[SpectrumResidual] = (OF_1994,)
) -> tuple[np.ndarray, str]:
    """The matrix that a user's choice stands for, and the words that describe it in results.

    `residuals` are those of the models that are drawn together. If they differ, the fitted matrix is their mean.
    """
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
        names = [display_name(channel) for channel in channels]
        return np.array([[between_significant(first, second) for second in names] for first in names]), kind
    logs = np.log(np.array(channels, float))
    words = BORROWED if is_borrowed(kind, channels, imt) else kind
    matrices = [fitted(logs[:, None] - logs, residual.shared, residual.length) for residual in dict.fromkeys(residuals)]
    return np.mean(matrices, axis=0), words


def is_borrowed(kind: str | ArrayLike, channels: Sequence[Any], imt: str | None) -> bool:
    """Whether the correlation that was fitted to durations would serve the channels of another measure."""
    is_fitted = isinstance(kind, str) and choose("correlation", kind, KINDS) == "fitted"
    return is_fitted and len(channels) > 1 and imt != "DUR" and not percentages(imt or "")


def root_given_amplitude(root: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    """A root of the correlation that remains between channels once an amplitude is known.

    `root` is that of the channels' whole residuals, and `correlations` are theirs with the amplitude. A user's number
    can be too strong for channels that have so little in common; the nearest possible matrix is then taken.

    >>> root = root_given_amplitude(matrix_root(np.array([[1, 0.6], [0.6, 1]])), np.array([-0.5, -0.5]))
    >>> print(f"{(root @ root.T)[0, 1]:.4f} {(0.6 - 0.25) / 0.75:.4f}")
    0.4667 0.4667
    """
    eigenvalues, vectors = np.linalg.eigh(root @ root.T - np.outer(correlations, correlations))
    covariance = vectors * np.maximum(eigenvalues, _LEAST_EIGENVALUE) @ vectors.T
    return matrix_root(correlation_of(covariance))


def _in_order(matrix: Any, channels: Sequence[Any]) -> Any:
    """A user's matrix with its rows and columns in the order of `channels`, if it is labelled by channel."""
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


def between_significant(first: str, second: str) -> float:
    """The correlation of two significant durations, spelt like "D5-75"."""
    first, second = sorted((first, second))
    if first == second:
        return 1.0
    if (first, second) in SIGNIFICANT:
        return SIGNIFICANT[first, second]
    if first.startswith("D5-") and second.startswith("D5-"):
        return float(between_ends(float(first[3:]), float(second[3:])))
    raise HazdurError(
        f'no correlation of {first} with {second} is known; set channel_correlation to "full" or "independent"'
    )


def between_ends(first: Array, second: Array) -> Array:
    """The correlation of two D5-X, from their two X.

    It is a bell curve of their distance in ln((X - 5) / (100 - X)), which is positive definite. Its width is that which
    gives the published value for D5-75 with D5-95.
    """

    def log_odds(end: Array) -> Array:
        return np.log((end - 5) / (100 - end))

    distance = np.abs(log_odds(first) - log_odds(second)) / (log_odds(95) - log_odds(75))
    return SIGNIFICANT["D5-75", "D5-95"] ** (distance**2)
