"""Choosing and scaling records from a catalogue that has been read."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError, first_few
from hazdur.distributions.scores import resolve_seed
from hazdur.records.flatfiles.catalogue import Catalogue
from hazdur.suites import findings
from hazdur.suites.accelerograms import Accelerograms, as_measured, duplicates_among, of_accelerograms
from hazdur.suites.candidates import (
    Allocation,
    Candidates,
    allocate,
    event_numbers,
    is_late,
    is_lone,
    named,
    screen,
    uncovered_tails,
)
from hazdur.suites.min_mean import of_min_mean, raised, shortfall
from hazdur.suites.request import ROTD100, Range, SelectionOptions
from hazdur.suites.result import Finding, Severity, Suite, with_findings
from hazdur.suites.scores import measure_weights, scored_suite
from hazdur.suites.search import search
from hazdur.suites.target import Target

_MOST_SEARCHES = 4  # for a suite whose mean can be raised to the spectrum


class _Choice(NamedTuple):
    """The chosen `records`, under their rows in the catalogue, and what they were chosen from."""

    records: pd.DataFrame
    pool: Candidates
    allocation: Allocation


class _Measured(NamedTuple):
    """A choice, with the `accelerograms` that were found, and its `records` as measured from them."""

    choice: _Choice
    accelerograms: Mapping[int, Accelerograms]
    records: pd.DataFrame


def check_selectable(target: Target) -> None:
    """Refuse a target that a catalogue cannot be set against."""
    if target.attrs["component"] != "horizontal":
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
    options: SelectionOptions,
    read: Callable[[pd.Series], Accelerograms | None] = lambda _: None,
) -> Suite:
    """The best suite of `count` records that the search finds, with its scores and findings.

    `read` gives the accelerograms of a row of the catalogue, if it can find them. The suite is judged on those. If two
    chosen records turn out to have the same accelerograms, one is left out and the search is repeated.
    """
    weights = measure_weights(target, options.weights)
    seed = resolve_seed(options.seed)
    read_row = cache(lambda row: read(catalogue.table.iloc[row]))
    duplicates: dict[int, int] = {}

    def measured(headroom: float) -> _Measured:
        while True:
            choice = _choose(target, catalogue, count, options, weights, seed, list(duplicates), headroom)
            rows = sorted(choice.records.index, key=lambda row: (row not in choice.pool.kept, row))
            accelerograms = {row: files for row in rows if (files := read_row(row))}
            if not (more := duplicates_among({row: files.horizontals for row, files in accelerograms.items()})):
                break
            duplicates.update(more)
        records = as_measured(choice.records, accelerograms, target, options.scale_range)
        return _Measured(choice, accelerograms, records)

    choice, accelerograms, records = _meeting_the_mean(measured, target, options.scale_range)
    records = _in_order(records, target)
    suite = _scored(target, records.reset_index(drop=True), weights, options.significance)
    traces = [
        trace._replace(row=position, acceleration=records["scale"][row] * trace.acceleration)
        for position, row in enumerate(records.index)
        for trace in (accelerograms[row].traces if row in accelerograms else ())
    ]
    pool, allocation = choice.pool, choice.allocation
    durations = [name for name in target.durations if weights[name]]
    uncovered = [words for quota in allocation.quotas for words in uncovered_tails(pool, quota, durations)]
    suite = replace(
        suite,
        problems=[*catalogue.problems, *allocation.problems, *uncovered, *suite.problems],
        notes=[*catalogue.notes, pool.account(), *pool.notes, *allocation.notes],
        settings={"seed": seed, "component": options.component},
        traces=traces,
    )
    remarks = [
        *_of_the_choice(suite, catalogue.table, options, duplicates),
        *findings.of_target(suite, options.component),
        *findings.of_catalogued_records(suite, "add records, or widen the limits"),
        *of_min_mean(suite.records, target, options.max_scale),
        *findings.of_far_records(suite, suite.records, "limit them with --magnitude, --distance or --causal-bounds"),
        *findings.of_regions(suite, options.any_kind),
        *of_accelerograms(target, choice.records, records, accelerograms),
    ]
    return with_findings(suite, remarks)


def _meeting_the_mean(measured: Callable[[float], _Measured], target: Target, scales: Range) -> _Measured:
    """A suite that is raised to any `min_mean`. If the largest scale stops it, records with more room are sought."""
    tried: list[_Measured] = []
    headroom = 1.0
    for _ in range(_MOST_SEARCHES):
        try:
            found = measured(headroom)
        except HazdurError:  # too few records have that much room
            if not tried:
                raise
            headroom = np.sqrt(headroom)
            continue
        tried.append(found._replace(records=raised(found.records, target, scales)))
        if not shortfall(tried[-1].records, target) > 1:
            break
        headroom = max(shortfall(found.records, target), headroom * shortfall(tried[-1].records, target))
    return min(tried, key=lambda one: shortfall(one.records, target))


def _choose(
    target: Target,
    catalogue: Catalogue,
    count: int,
    options: SelectionOptions,
    weights: Mapping[str, float],
    seed: int,
    duplicates: list[int],
    headroom: float,
) -> _Choice:
    """Screen, allocate and search. Late triggers and single horizontals are admitted only as a last resort."""

    def attempt(complete_only: bool) -> _Choice:
        pool = screen(catalogue.table, target, weights, options, duplicates, complete_only, headroom)
        allocation = allocate(pool, target, count, options, catalogue.notes)

        # The search sees only the records that some region may take.
        eligible = np.flatnonzero(np.any([quota.eligible for quota in allocation.quotas], axis=0))
        rows = np.union1d(eligible, pool.kept).astype(int)
        quotas = [
            replace(quota, eligible=quota.eligible[rows], kept=np.searchsorted(rows, quota.kept).tolist())
            for quota in allocation.quotas
        ]
        table = pool.table.iloc[rows]
        matched = {name: weight for name, weight in weights.items() if weight}
        generator = np.random.default_rng(seed)
        events, most_per_event = event_numbers(table), options.max_per_event or count
        incomplete = is_late(table) | is_lone(table)
        chosen = search(target, table, matched, quotas, events, most_per_event, generator, incomplete)
        regions = [quota.target.region for quota in quotas for _ in range(quota.count)]
        return _Choice(table.iloc[chosen].assign(region=regions), pool, allocation)

    if (is_late(catalogue.table) | is_lone(catalogue.table)).any():
        with suppress(HazdurError):
            return attempt(complete_only=True)
    return attempt(complete_only=False)


def _in_order(records: pd.DataFrame, target: Target) -> pd.DataFrame:
    """By region and then by duration, with the columns that matter most in front."""
    front = ["record", "scale", "region"]
    order = np.lexsort((records[target.durations[0]], pd.factorize(records["region"])[0]))
    return records.iloc[order][[*front, *records.columns.drop(front)]]


def _scored(target: Target, records: pd.DataFrame, weights: Mapping[str, float], significance: float) -> Suite:
    """Score the chosen records, but not in a measure that some of them lack, as one without weight may."""
    unknown = [name for name in target.measures if records[name].isna().any()]
    suite = scored_suite(target, records.assign(**dict.fromkeys(unknown, np.nan)), weights, significance)
    return replace(
        suite, records=records, unchecked=[f"{name}, which is not known for every record" for name in unknown]
    )


def _of_the_choice(
    suite: Suite, table: pd.DataFrame, options: SelectionOptions, duplicates: Mapping[int, int]
) -> Iterator[Finding]:
    """What an engineer should know of how the records were chosen."""
    for name in (name for name in options.bar if not named(table, name).any()):
        yield Severity.CAUTION, f"the barred record {name} is not in the catalogue, whose first is {table['record'][0]}"
    for copy, first in duplicates.items():
        same = f"record {table['record'][copy]} has the accelerograms of record {table['record'][first]}"
        yield Severity.NOTE, f"{same}, so it is left out"
    if (
        options.component == ROTD100
        and (amplitudes := table.filter([suite.target.given, *suite.target.amplitudes])).size
    ):
        has_any = amplitudes.notna().any(axis=1).groupby(table["catalogue"]).any()
        if unused := has_any.index[~has_any].tolist():
            yield Severity.CAUTION, f"no record of {first_few(unused, 4)} can be chosen, as none has a RotD100 spectrum"
    if not suite.target.amplitudes:
        remedy = "make it with --periods, or give --spectrum"
        yield Severity.NOTE, f"the target has no spectrum, so only durations are matched; {remedy}"
    events = suite.records["event"]
    if options.max_per_event and (unnamed := (events == "").sum()):
        yield Severity.UNCHECKED, f"the limit for each earthquake, as those of {unnamed} chosen records are not named"
    counts = events[events != ""].value_counts()
    if len(counts) and counts.iloc[0] > max(len(events) / 3, 3):
        name = suite.records["event_name"][events == counts.index[0]].iloc[0]
        yield (
            Severity.NOTE,
            f"{counts.iloc[0]} of the records are of one earthquake, {name}; --max-per-event limits that",
        )
