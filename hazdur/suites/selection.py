"""Choosing and scaling records from a catalogue that has been read."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.distributions.scores import Seed, resolve_seed
from hazdur.suites import findings
from hazdur.suites.candidates import Catalogue, Limits, candidates
from hazdur.suites.quotas import event_numbers, share_out
from hazdur.suites.search import search
from hazdur.suites.suite import SIGNIFICANCE, Suite, judged
from hazdur.suites.target import Target
from hazdur.suites.weights import measure_weights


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
) -> Suite:
    """The best suite of `count` records that the search finds, judged. `weights` are as in `measure_weights`."""
    weighted = measure_weights(target, weights)
    matched = {name: weight for name, weight in weighted.items() if weight}
    found = candidates(catalogue.table, target, weighted, limits)
    sharing = share_out(found, target, count, limits)

    # The search sees only the records that some region may take.
    rows = np.union1d(np.flatnonzero(np.any([quota.eligible for quota in sharing.quotas], axis=0)), found.kept).astype(
        int
    )
    quotas = [
        replace(quota, eligible=quota.eligible[rows], kept=np.searchsorted(rows, quota.kept).tolist())
        for quota in sharing.quotas
    ]
    table = found.table.iloc[rows]
    seed = resolve_seed(seed)
    generator = np.random.default_rng(seed)
    chosen = search(target, table, matched, quotas, event_numbers(table), limits.per_event or count, generator)

    region = np.repeat(np.arange(len(quotas)), [quota.count for quota in quotas])
    records = table.iloc[chosen].assign(region=[quotas[number].part.region for number in region])
    records = records.iloc[np.lexsort((records[target.durations[0]], region))].reset_index(drop=True)
    records = records[["record", "scale", "region", *records.columns.drop(["record", "scale", "region"])]]
    # A measure without weight may be unknown for some records, and the others alone would misjudge it.
    unknown = [name for name in target.measures if records[name].isna().any()]
    suite = replace(
        judged(target, records.assign(**dict.fromkeys(unknown, np.nan)), weighted, significance), records=records
    )

    durations = [name for name in target.durations if name in matched]
    lacking = [words for quota in sharing.quotas for words in findings.of_catalogue(found, quota, durations)]
    notes = [*catalogue.notes, found.account(), *found.notes, *sharing.notes, *_notes(suite, limits)]
    notes += [f"{name} is not known for every record, so it is not checked" for name in unknown]
    problems = [*catalogue.problems, *sharing.problems, *lacking, *suite.problems]
    return replace(suite, problems=problems, notes=notes, settings={"seed": seed})


def with_component(suite: Suite, component: str) -> Suite:
    """The suite with the component that was matched, and a word if the amplitude models predict another."""
    notes, problems = list(suite.notes), list(suite.problems)
    predicted = str(suite.target.attrs.get("amplitude_components", ""))
    others = [name for name in predicted.split("; ") if name and component not in name.lower()]
    if suite.target.scaled_to_level and others:
        differing = f"the amplitude models predict {' and '.join(others)}, but the records' {component} is matched"
        is_larger = component == "rotd100" or any(
            re.search("greater|rotd100|vector|srss", name.lower()) for name in others
        )
        (problems if is_larger else notes).append(differing + (", which biases the scales" if is_larger else ""))
    return replace(suite, notes=notes, problems=problems, settings={**suite.settings, "component": component})


def _notes(suite: Suite, limits: Limits) -> list[str]:
    """What an engineer should know of a suite, apart from how well it matches."""
    notes = []
    if not suite.target.amplitudes:
        notes.append(
            "the target has no spectrum, so only durations are matched; make it with --periods, or give --spectrum"
        )
    events = suite.records["event"]
    if limits.per_event and (events == "").any():
        notes.append(f"the earthquakes of {(events == '').sum()} chosen records are not named, so no limit counts them")
    counts = events[events != ""].value_counts()
    if len(counts) and counts.iloc[0] > max(len(events) / 3, 3):
        name = suite.records["event_name"][events == counts.index[0]].iloc[0]
        notes.append(f"{counts.iloc[0]} of the records are of one earthquake, {name}; --max-per-event limits that")
    return notes
