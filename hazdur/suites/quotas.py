"""Sharing a suite's places among the tectonic regions, and finding the records that may stand for each."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError
from hazdur.suites.candidates import Candidates, Limits, Range, outside, range_words
from hazdur.suites.search import Quota
from hazdur.suites.target import CRUST, KINDS, Part, Target

_KIND_WORDS = {"crust": "crustal", "interface": "subduction interface", "slab": "subduction slab"}
_VS30_FACTORS = (0.5, 1.5)


@dataclass
class Sharing:
    """The quotas of the regions that get any record. Their `eligible` and `kept` refer to the whole catalogue."""

    quotas: list[Quota] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def event_numbers(table: pd.DataFrame) -> np.ndarray:
    """A number from 0 for each record's earthquake. A record whose earthquake is unknown has one to itself."""
    numbers, names = pd.factorize(table["event"].where(table["event"] != ""))
    unknown = numbers < 0
    numbers[unknown] = len(names) + np.arange(unknown.sum())
    return numbers


def share_out(found: Candidates, target: Target, count: int, limits: Limits) -> Sharing:
    """Each region's quota of `count` records, from earthquakes of its own kind as far as the catalogue has them."""
    usable = (found.reason == "").to_numpy()
    if (most := _capacity(found, usable, limits)) < count:
        cap = f", but only {most:,} with at most {limits.per_event} from each earthquake" if most < usable.sum() else ""
        raise HazdurError(f"too few records for a suite of {count}: {found.account()}{cap}. {_advice(found)}")
    if len(found.kept) > count:
        raise HazdurError(
            f"{len(found.kept)} records are to be kept in a suite of {count}; keep fewer, or ask for more"
        )
    sharing = Sharing()
    for part, wanted in zip(target.parts, target.counts(count), strict=True):
        if wanted:
            eligible = _eligible(
                found, usable & _causal(found, target, part, limits, sharing), part, wanted, limits, sharing
            )
            sharing.quotas.append(Quota(part, int(wanted), eligible))
    for row in sorted(found.kept, key=lambda row: found.table["kind"][row] == ""):
        _place_kept(found.table, row, sharing.quotas)
    return sharing


def _capacity(found: Candidates, eligible: np.ndarray, limits: Limits) -> int:
    """The most records that a suite can take from those that are eligible."""
    if limits.per_event is None:
        return int(eligible.sum())
    return int(np.minimum(np.bincount(event_numbers(found.table)[eligible]), limits.per_event).sum())


def _advice(found: Candidates) -> str:
    """What to do about the filter that took out most records."""
    counts = found.reason[found.reason != ""].value_counts()
    reason = str(counts.index[0]) if counts.any() else ""
    if reason.startswith("have no DUR"):
        return (
            "Only accelerograms give durations by frequency, and only long ones the lowest channels: "
            "give such a channel a --weight of 0, or make the target with --duration D5-75"
        )
    if reason.startswith("have no D"):
        return "Add a table of durations as another catalogue, which is joined by record number"
    if "spectrum" in reason or "usable" in reason or "to scale by" in reason:
        return "Add a catalogue with spectra, or match fewer periods (--period-range)"
    return "Widen the limits, add a catalogue, or ask for fewer records"


def _eligible(
    found: Candidates, usable: np.ndarray, part: Part, wanted: int, limits: Limits, sharing: Sharing
) -> np.ndarray:
    """The region's own kind of records; those of unstated kind if it is crustal or has too few; or at last any."""
    kind = found.table["kind"]
    of_kind, unstated = kind.isin(part.kinds).to_numpy(), (kind == "").to_numpy()
    words = " or ".join(_KIND_WORDS[name] for name in part.kinds)
    if _capacity(found, usable, limits) < wanted:
        cap = f", and at most {limits.per_event} may be of one earthquake" if usable.sum() >= wanted else ""
        raise HazdurError(
            f"{sharing.notes[-1]}, which leaves {usable.sum():,} for {wanted} places{cap}; do without those bounds, "
            "or replace one with --magnitude, --distance or --vs30"
        )
    if limits.any_kind or set(part.kinds) == set(KINDS):
        return usable
    if CRUST not in part.kinds and _capacity(found, usable & of_kind, limits) >= wanted:
        return usable & of_kind
    if _capacity(found, usable & (of_kind | unstated), limits) >= wanted:
        if CRUST not in part.kinds:
            sharing.notes.append(
                f"{part.region}: records whose kind of earthquake is not stated may stand for {words} ones; "
                "a column tectonic would tell them apart"
            )
        return usable & (of_kind | unstated)
    have = f"the catalogue has no {words} record"
    if of_kind.any():
        have = f"the {words} records are too few ({found.account(of_kind)}"
        have += (
            f", with at most {limits.per_event} from each earthquake)" if (usable & of_kind).sum() >= wanted else ")"
        )
    sharing.problems.append(
        f"{part.region} should have {wanted} of the records, but {have}, so other kinds of earthquake stand in; "
        "add a catalogue that has them, or accept any with --any-kind"
    )
    return usable


def causal_bounds(part: Part, vs30: float | None) -> dict[str, Range]:
    """Wide bounds around the earthquakes that give the level, and around the site's Vs30 (Tarbali and Bradley 2016)."""
    if part.draws is None:
        raise HazdurError("causal bounds need the target's earthquakes; make the target again with --periods")
    quantiles = [0.01, 0.1, 0.9, 0.99]
    least, small, large, largest = part.draws["magnitude"].quantile(quantiles)
    nearest, near, far, farthest = part.draws["distance"].quantile(quantiles)
    bounds = {
        "magnitude": (min(least, small - 0.5), max(largest, large + 0.5)),
        "distance": (min(nearest, 0.5 * near), max(farthest, 1.5 * far)),
    }
    return bounds | ({"vs30": (_VS30_FACTORS[0] * vs30, _VS30_FACTORS[1] * vs30)} if vs30 else {})


def _causal(found: Candidates, target: Target, part: Part, limits: Limits, sharing: Sharing) -> np.ndarray:
    """Whether each record is within the region's causal bounds, if they are asked for. The user's own outrank them."""
    within = np.ones(len(found.table), bool)
    if not limits.causal:
        return within
    steps = []
    for name, allowed in causal_bounds(part, target.about.get("vs30")).items():
        if name not in limits.ranges:
            removed = within & outside(found.table, name, allowed) & (found.reason == "").to_numpy()
            steps.append(f"{removed.sum():,} with {range_words(name, allowed)}")
            within &= ~removed
    sharing.notes.append(f"{part.region}: the causal bounds take out {', '.join(steps) or 'none'}")
    return within


def _place_kept(table: pd.DataFrame, row: int, quotas: list[Quota]) -> None:
    """Give a kept record to a region that has room: one of its kind if possible, where it is likeliest."""

    def unlikeness(quota: Quota) -> tuple[bool, float]:
        marginals = quota.part.marginals
        names = [name for name in marginals if marginals[name].sigma > 0]
        deviates = [(np.log(table[name][row]) - marginals[name].mean) / marginals[name].sigma for name in names]
        return table["kind"][row] not in ("", *quota.part.kinds), float(np.nansum(np.square(deviates)))

    with_room = [number for number, quota in enumerate(quotas) if len(quota.kept) < quota.count]
    best = min(with_room, key=lambda number: unlikeness(quotas[number]))
    quotas[best] = replace(quotas[best], kept=[*quotas[best].kept, row])
