"""Choosing and scaling records from a catalogue that has been read."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError
from hazdur.distributions.scores import Seed, resolve_seed
from hazdur.records.flatfiles.catalogue import Catalogue
from hazdur.suites import findings, provisos
from hazdur.suites.candidates import Candidates, Limits, candidates, is_late, is_lone, named
from hazdur.suites.quotas import Sharing, event_numbers, share_out
from hazdur.suites.recorded import Recorded, as_measured, of_accelerograms
from hazdur.suites.samples import repeated
from hazdur.suites.search import search
from hazdur.suites.suite import SIGNIFICANCE, Finding, Rank, Suite, judged, with_findings
from hazdur.suites.target import Target
from hazdur.suites.weights import measure_weights


class _Choice(NamedTuple):
    """The chosen `records`, under their rows in the catalogue, and what they were chosen from."""

    records: pd.DataFrame
    found: Candidates
    sharing: Sharing


def check_selectable(target: Target, direction: str) -> None:
    """Refuse a target that catalogues cannot be set against. `direction` is "horizontal" or "vertical"."""
    if direction != "horizontal":
        raise HazdurError(
            "records are selected by their horizontals, and this target is for the vertical; make another"
        )
    if "DBRACKET" in target.measures:
        raise HazdurError(
            "bracketed duration changes as a record is scaled, so a catalogue cannot tell it; select for D5-75 or "
            "D5-95, and then test the scaled records with check-suite"
        )


def choose_records(
    target: Target,
    catalogue: Catalogue,
    count: int,
    limits: Limits,
    *,
    weights: Mapping[str, float] | None = None,
    seed: Seed = 0,
    significance: float = SIGNIFICANCE,
    component: str = "rotd50",
    read: Callable[[pd.Series], Recorded | None] = lambda _: None,
) -> Suite:
    """The best suite of `count` records that the search finds, judged. `weights` are as in `measure_weights`.

    `read` gives the accelerograms of a row of the catalogue, if it can find them. The suite is judged on those.
    """
    weighted = measure_weights(target, weights)
    seed = resolve_seed(seed)
    recorded_at = cache(lambda row: read(catalogue.table.iloc[row]))
    copies: dict[int, int] = {}
    while True:
        choice = _complete_if_possible(target, catalogue, count, replace(limits, repeats=[*copies]), weighted, seed)
        rows = sorted(choice.records.index, key=lambda row: (row not in choice.found.kept, row))
        recorded = {row: own for row in rows if (own := recorded_at(row))}
        if not (more := repeated({row: own.horizontals for row, own in recorded.items()})):
            break
        copies |= more

    records = _in_order(as_measured(choice.records, recorded, target, limits.scale), target)
    suite = _judged(target, records.reset_index(drop=True), weighted, significance)
    traces = [
        trace._replace(row=place, acceleration=records["scale"][row] * trace.acceleration)
        for place, row in enumerate(records.index)
        for trace in (recorded[row].traces if row in recorded else ())
    ]
    found, sharing = choice.found, choice.sharing
    durations = [name for name in target.durations if weighted[name]]
    lacking = [words for quota in sharing.quotas for words in findings.of_catalogue(found, quota, durations)]
    suite = replace(
        suite,
        problems=[*catalogue.problems, *sharing.problems, *lacking, *suite.problems],
        notes=[*catalogue.notes, found.account(), *found.notes, *sharing.notes],
        settings={"seed": seed, "component": component},
        traces=traces,
    )
    remarks = [
        *_of_the_choice(suite, catalogue.table, limits, copies),
        *provisos.of_target(suite, component),
        *provisos.of_catalogued_records(suite, "add records, or widen the limits"),
        *provisos.of_regions(suite, limits.any_kind),
        *of_accelerograms(target, choice.records, records, recorded),
    ]
    return with_findings(suite, remarks)


def _complete_if_possible(
    target: Target, catalogue: Catalogue, count: int, limits: Limits, weights: Mapping[str, float], seed: int
) -> _Choice:
    """A choice without late triggers and lone horizontals, unless no suite can be made without them."""
    if (is_late(catalogue.table) | is_lone(catalogue.table)).any():
        with suppress(HazdurError):
            return _chosen(target, catalogue, count, limits, weights, seed)
    return _chosen(target, catalogue, count, replace(limits, incomplete=True), weights, seed)


def _chosen(
    target: Target, catalogue: Catalogue, count: int, limits: Limits, weights: Mapping[str, float], seed: int
) -> _Choice:
    found = candidates(catalogue.table, target, weights, limits)
    sharing = share_out(found, target, count, limits, catalogue.notes)

    # The search sees only the records that some region may take.
    eligible = np.flatnonzero(np.any([quota.eligible for quota in sharing.quotas], axis=0))
    rows = np.union1d(eligible, found.kept).astype(int)
    quotas = [
        replace(quota, eligible=quota.eligible[rows], kept=np.searchsorted(rows, quota.kept).tolist())
        for quota in sharing.quotas
    ]
    table = found.table.iloc[rows]
    matched = {name: weight for name, weight in weights.items() if weight}
    generator = np.random.default_rng(seed)
    chosen = search(target, table, matched, quotas, event_numbers(table), limits.per_event or count, generator)
    regions = [quota.part.region for quota in quotas for _ in range(quota.count)]
    return _Choice(table.iloc[chosen].assign(region=regions), found, sharing)


def _in_order(records: pd.DataFrame, target: Target) -> pd.DataFrame:
    """By region and then by duration, with the columns that matter most in front."""
    front = ["record", "scale", "region"]
    order = np.lexsort((records[target.durations[0]], pd.factorize(records["region"])[0]))
    return records.iloc[order][[*front, *records.columns.drop(front)]]


def _judged(target: Target, records: pd.DataFrame, weights: Mapping[str, float], significance: float) -> Suite:
    """A measure without weight may be unknown for some records, and the others alone would misjudge it."""
    unknown = [name for name in target.measures if records[name].isna().any()]
    suite = judged(target, records.assign(**dict.fromkeys(unknown, np.nan)), weights, significance)
    return replace(
        suite, records=records, unchecked=[f"{name}, which is not known for every record" for name in unknown]
    )


def _of_the_choice(suite: Suite, table: pd.DataFrame, limits: Limits, copies: Mapping[int, int]) -> Iterator[Finding]:
    """What an engineer should know of how the records were chosen."""
    for name in (name for name in limits.bar if not named(table, name).any()):
        yield Rank.CAUTION, f"the barred record {name} is not in the catalogue, whose first is {table['record'][0]}"
    for copy, first in copies.items():
        same = f"record {table['record'][copy]} has the accelerograms of record {table['record'][first]}"
        yield Rank.NOTE, f"{same}, so it is left out"
    if not suite.target.amplitudes:
        remedy = "make it with --periods, or give --spectrum"
        yield Rank.NOTE, f"the target has no spectrum, so only durations are matched; {remedy}"
    events = suite.records["event"]
    if limits.per_event and (unnamed := (events == "").sum()):
        yield Rank.UNCHECKED, f"the limit for each earthquake, as those of {unnamed} chosen records are not named"
    counts = events[events != ""].value_counts()
    if len(counts) and counts.iloc[0] > max(len(events) / 3, 3):
        name = suite.records["event_name"][events == counts.index[0]].iloc[0]
        yield Rank.NOTE, f"{counts.iloc[0]} of the records are of one earthquake, {name}; --max-per-event limits that"
