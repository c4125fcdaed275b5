"""The compiled loop of the search: what a suite would cost with each candidate in one of its places."""

from typing import NamedTuple

import numpy as np

from hazdur.base.kernels import kernel

# The cost of a measure is its squared Kolmogorov-Smirnov distance, which is Bradley's score, plus these multiples of
# other errors. They are this project's own; benchmarks/selection.py shows what they give.
RANKS = 1.5  # the mean squared error of the records' percentiles (Cramer-von Mises), which smooths the search
MEAN = 0.03  # the squared error of the mean logarithm, in sigmas
SIGMA = 2.0  # the squared relative error of sigma beyond SIGMA_SLACK; percentiles alone would neglect the tails
SIGMA_SLACK = 0.04
CORRELATION = 0.01  # the squared error of the correlation with each duration
MISFIT = 0.1  # in place of all these where the target is a single value: the squared error of the mean
_INSERTION = 8  # sorting by insertion is the quicker until the suite's size squared is so many times the candidates'


class Yardstick(NamedTuple):
    """The candidates, as one part of a target sees them. Arrays of two dimensions are (measures, candidates).

    `deviate` is a logarithm's distance from the target's mean in sigmas. `order` sorts the candidates by each measure,
    `rank` is each one's place in that order, and `sorted_chance` is the target's cdf along it. `has_scatter` is false
    for a measure whose target is a single value. `correlation` (durations, measures) is the target's, or NaN if it is
    unknown; the durations are the first measures.
    """

    weight: np.ndarray
    has_scatter: np.ndarray
    deviate: np.ndarray
    order: np.ndarray
    rank: np.ndarray
    sorted_chance: np.ndarray
    correlation: np.ndarray


# The flags are in a dict, as the order of a set differs between runs, and the cache would miss.
@kernel(nogil=True, error_model="numpy", fastmath=dict.fromkeys(["contract", "reassoc", "arcp"], True))
def costs(yardstick: Yardstick, others: np.ndarray) -> np.ndarray:
    """For each candidate, the cost of the suite that is made of it and the candidates numbered `others`."""
    count = len(others) + 1
    total = np.zeros(yardstick.deviate.shape[1])
    ranks, room = np.empty(count - 1, np.uint32), np.zeros((4, count))
    for measure, weight in enumerate(yardstick.weight):
        deviate = yardstick.deviate[measure]
        if not yardstick.has_scatter[measure]:
            _add_misfit(deviate, others, weight, total)
            continue
        _sort_into(ranks, yardstick.rank[measure], others)
        _add_ranks(ranks, room, yardstick.sorted_chance[measure], yardstick.order[measure], weight, total)
        _add_moments(deviate, others, weight, total)
        for duration, wanted in enumerate(yardstick.correlation[:, measure]):
            if count > 2 and duration < measure and not np.isnan(wanted):
                _add_correlation(deviate, yardstick.deviate[duration], others, wanted, weight, total)
    return total


@kernel(inline="always")
def _sort_into(ranks: np.ndarray, rank: np.ndarray, others: np.ndarray) -> None:
    """The ranks of some candidates, ascending. A few are sorted by insertion, and many by ticking them off."""
    if len(others) ** 2 > _INSERTION * len(rank):
        ticked = np.zeros(len(rank), np.bool_)
        ticked[rank[others]] = True
        ranks[:] = np.flatnonzero(ticked)
        return
    for filled, other in enumerate(others):
        place = filled
        while place and ranks[place - 1] > rank[other]:
            ranks[place] = ranks[place - 1]
            place -= 1
        ranks[place] = rank[other]


@kernel(inline="always")
def _sum_of_products(first: np.ndarray, second: np.ndarray, others: np.ndarray) -> tuple[float, float]:
    """Over some candidates, the sum of `first`, and that of its products with `second`."""
    summed = products = 0.0
    for other in others:
        summed += first[other]
        products += first[other] * second[other]
    return summed, products


@kernel(inline="always")
def _add_ranks(
    ranks: np.ndarray, room: np.ndarray, chances: np.ndarray, order: np.ndarray, weight: float, total: np.ndarray
) -> None:
    """The errors of the percentiles. Candidates that fall between the same two records differ in one term only."""
    count = len(ranks) + 1
    # The errors of the records below each gap, and of those above it, which move up one rank.
    worst_below, worst_above, squares_below, squares_above = room[0], room[1], room[2], room[3]
    for gap in range(1, count):
        error = abs(chances[ranks[gap - 1]] - (gap - 0.5) / count)
        worst_below[gap] = max(worst_below[gap - 1], error)
        squares_below[gap] = squares_below[gap - 1] + error**2
    for gap in range(count - 2, -1, -1):
        error = abs(chances[ranks[gap]] - (gap + 1.5) / count)
        worst_above[gap] = max(worst_above[gap + 1], error)
        squares_above[gap] = squares_above[gap + 1] + error**2

    start = np.uintp(0)
    for gap in range(count):
        stop = np.uintp(ranks[gap] if gap < count - 1 else len(chances))
        worst = max(worst_below[gap], worst_above[gap])
        squares = squares_below[gap] + squares_above[gap]
        ideal = (gap + 0.5) / count
        for place in range(start, stop):
            error = abs(chances[place] - ideal)
            distance = max(worst, error) + 0.5 / count
            total[order[place]] += weight * (distance**2 + RANKS / count * (squares + error**2))
        start = stop


@kernel(inline="always")
def _add_moments(deviate: np.ndarray, others: np.ndarray, weight: float, total: np.ndarray) -> None:
    """The errors of the mean and of sigma. Near 1, the error of sigma is half that of the variance."""
    count = len(others) + 1
    summed, squared = _sum_of_products(deviate, deviate, others)
    of_sigma = SIGMA if count > 2 else 0.0
    for candidate in range(len(total)):
        mean = (summed + deviate[candidate]) / count
        variance = (squared + deviate[candidate] ** 2 - count * mean**2) / max(count - 1, 1)
        excess = max(abs(variance - 1) / 2 - SIGMA_SLACK, 0.0)
        total[candidate] += weight * (MEAN * mean**2 + of_sigma * excess**2)


@kernel(inline="always")
def _add_correlation(
    first: np.ndarray, second: np.ndarray, others: np.ndarray, wanted: float, weight: float, total: np.ndarray
) -> None:
    """The error of the correlation between two measures, taken about the target's means and sigmas."""
    _, summed = _sum_of_products(first, second, others)
    for candidate in range(len(total)):
        found = (summed + first[candidate] * second[candidate]) / len(others)
        total[candidate] += weight * CORRELATION * (found - wanted) ** 2


@kernel(inline="always")
def _add_misfit(deviate: np.ndarray, others: np.ndarray, weight: float, total: np.ndarray) -> None:
    """For a target of one value: the error of the mean, and less heavily that of each record."""
    count = len(others) + 1
    summed, squared = _sum_of_products(deviate, deviate, others)
    for candidate in range(len(total)):
        mean = (summed + deviate[candidate]) / count
        square = (squared + deviate[candidate] ** 2) / count
        total[candidate] += weight * MISFIT * (mean**2 + square / 10)
