"""A suite of records with its scores: what selecting and checking both end in."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.suites import findings
from hazdur.suites.scores import residual, score_table
from hazdur.suites.target import ALL, Target

SIGNIFICANCE = 0.1


class Rank(StrEnum):
    """How grave a finding is. Its value is the list of a Suite that it goes into."""

    PROBLEM = "problems"
    CAUTION = "cautions"
    UNCHECKED = "unchecked"
    NOTE = "notes"


Finding = tuple[Rank, str]


class Trace(NamedTuple):
    """One component of a chosen record, scaled: its `acceleration` (g) at steps of `dt` (s).

    `row` is the record's place in the suite, `direction` is "h1", "h2" or "v", and `file` is where it was read from.
    """

    row: int
    direction: str
    acceleration: np.ndarray
    dt: float
    file: str


@dataclass(frozen=True)
class Suite:
    """Records, and how well they match a target.

    Attributes:
        target: the distributions that they were set against.
        records: a row for each, with its `record`, `scale` and `region`, what the catalogue says of it, and each
            measure as scaled, under a name such as "D5-75" (s) or "SA(1.0)" (g). Where `measured` is 1, these are
            of its accelerograms.
        scores: a row for each measure, of the whole suite (region "all") and of each region's records.
        regions: a row for each tectonic region, with its share, the count of records wanted, and its durations (s).
        problems: a sentence for each way in which the suite is poor.
        notes: other things worth knowing.
        significance: the level of the tests.
        settings: the seed, or how horizontals were taken.
        traces: the scaled accelerograms of a selected suite, as far as their files were found.
        cautions: each record's defects, and other doubts that fail no test.
        unchecked: what could not be checked, so that the verdict does not cover it.
    """

    target: Target = field(repr=False)
    records: pd.DataFrame = field(repr=False)
    scores: pd.DataFrame = field(repr=False)
    regions: pd.DataFrame = field(repr=False)
    problems: Sequence[str]
    notes: Sequence[str]
    significance: float
    settings: Mapping[str, object] = field(default_factory=dict)
    traces: Sequence[Trace] = field(default=(), repr=False)
    cautions: Sequence[str] = ()
    unchecked: Sequence[str] = ()

    @property
    def passes(self) -> bool:
        """Whether no problem was found. See `cautions` and `unchecked` too."""
        return not self.problems

    @property
    def score(self) -> float:
        """Bradley's R of the whole suite: the weighted mean squared Kolmogorov-Smirnov distance. Less is better."""
        return residual(self.scores[self.scores["region"] == ALL])

    def percentiles(self, measure: str) -> np.ndarray:
        """Where each record lies in the whole target's distribution of a measure, from 0 to 100.

        Parameters:
            measure: a column of `records`, such as "D5-75" or "SA(1.0)".

        Returns:
            A percentile for each record.
        """
        return 100 * self.target.whole.marginals[measure].chance_below(self.records[measure].to_numpy(float))


def judged(
    target: Target,
    records: pd.DataFrame,
    weights: Mapping[str, float],
    significance: float = SIGNIFICANCE,
    stations: np.ndarray | None = None,
) -> Suite:
    """Score records as a whole, and by region if they have a column "region".

    Records with the same number in `stations` share the weight of one.
    """
    check_significance(significance)
    stations = np.arange(len(records)) if stations is None else stations
    whole = score_table(target.whole, records, stations, weights, significance).assign(region=ALL)
    tables, problems = [whole], list(findings.of_scores(whole, records, significance))
    for part in target.regions if "region" in records else ():
        in_region = (records["region"] == part.region).to_numpy()
        if in_region.any() and not in_region.all():
            tables.append(score_table(part, records[in_region], stations[in_region], weights, significance))
            # A spectrum of the user's is for the whole suite, and not for each part of it.
            counted = tables[-1]["measure"].isin(target.measures if target.scaled_to_level else target.durations)
            problems += findings.of_scores(tables[-1][counted], records[in_region], significance)
    regions = _region_table(target, records, len(np.unique(stations)))
    return Suite(target, records, pd.concat(tables, ignore_index=True), regions, problems, [], significance)


def with_findings(suite: Suite, found: Iterable[Finding]) -> Suite:
    """The suite with more findings after those that it has."""
    lists: dict[str, Any] = {rank.value: list(getattr(suite, rank)) for rank in Rank}
    for rank, words in found:
        lists[rank].append(words)
    return replace(suite, **lists)


def announced(suite: Suite) -> Suite:
    """The suite, after a warning of each of its cautions and problems."""
    for words in [*suite.cautions, *suite.problems]:
        warnings.warn(words, HazdurWarning, stacklevel=3)
    return suite


def check_significance(significance: float) -> None:
    if not 0 < significance < 1:
        raise HazdurError(f"significance is {significance}; give a probability such as 0.1")


def _region_table(target: Target, records: pd.DataFrame, count: int) -> pd.DataFrame:
    rows = []
    for part, wanted in zip(target.parts, target.counts(count), strict=True):
        row = {"region": part.region, "share": part.share, "wanted": wanted}
        if "region" in records:
            row["records"] = (records["region"] == part.region).sum()
        for name in target.durations:
            for percent in (16, 50, 84):
                row[f"{name} p{percent}"] = part.marginals[name].quantile(percent / 100)
        rows.append(row)
    return pd.DataFrame(rows)
