"""Sharing a suite's places among the tectonic regions, and finding the records that may stand for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError
from hazdur.suites.candidates import Candidates, Limits, Range, outside, range_words
from hazdur.suites.search import Quota
from hazdur.suites.target import CRUST, KINDS, RegionTarget, Target

_KIND_WORDS = {"crust": "crustal", "interface": "subduction interface", "slab": "subduction slab"}
_MOST_NOTES = 4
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


def share_out(found: Candidates, target: Target, count: int, limits: Limits, reading: Sequence[str]) -> Sharing:
    """Each region's quota of `count` records, from earthquakes of its own kind as far as the catalogue has them.

    `reading` has the notes on how the catalogue was read, which may explain why its records are too few.
    """
    usable = (found.reason == "").to_numpy()
    if (most := _capacity(found, usable, limits)) < count:
        cap = f", but only {most:,} with at most {limits.per_event} from each earthquake" if most < usable.sum() else ""
        notes = f". Note that {'; '.join(reading[:_MOST_NOTES])}" if reading else ""
        raise HazdurError(f"too few records for a suite of {count}: {found.account()}{cap}. {_advice(found)}{notes}")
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
        part, kind = _place_kept(found.table, row, sharing.quotas), found.table["kind"][row]
        if not (limits.any_kind or may_stand_for(kind, part)):
            sharing.problems.append(
                f"{part.region}: the kept record {found.table['record'][row]} takes one of its places, but is not "
                f"known to be a {kind_words(part)} record; keep fewer, or accept any kind with --any-kind"
            )
    return sharing


def may_stand_for(kind: str, part: RegionTarget) -> bool:
    """Whether a kind of earthquake is the region's. One that is not stated passes for crustal, as most records are."""
    return (kind or CRUST) in part.kinds or set(part.kinds) == set(KINDS)


def kind_words(part: RegionTarget) -> str:
    return " or ".join(_KIND_WORDS[name] for name in part.kinds)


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
    found: Candidates, usable: np.ndarray, part: RegionTarget, wanted: int, limits: Limits, sharing: Sharing
) -> np.ndarray:
    """The region's own kind of records. If they are too few, which is a problem, those of unstated kind or any."""
    kind = found.table["kind"]
    of_kind = kind.isin([own for own in kind.unique() if may_stand_for(own, part)]).to_numpy()
    if _capacity(found, usable, limits) < wanted:
        cap = f", and at most {limits.per_event} may be of one earthquake" if usable.sum() >= wanted else ""
        raise HazdurError(
            f"{sharing.notes[-1]}, which leaves {usable.sum():,} for {wanted} places{cap}; do without those bounds, "
            "or replace one with --magnitude, --distance or --vs30"
        )
    if limits.any_kind:
        return usable
    if _capacity(found, usable & of_kind, limits) >= wanted:
        return usable & of_kind
    words = kind_words(part)
    have = f"the catalogue has no {words} record"
    if of_kind.any():
        have = f"the {words} records are too few ({found.account(of_kind)}"
        have += (
            f", with at most {limits.per_event} from each earthquake)" if (usable & of_kind).sum() >= wanted else ")"
        )
    lack = f"{part.region} should have {wanted} of the records, but {have}"
    or_unstated = usable & (of_kind | (kind == "").to_numpy())
    if _capacity(found, or_unstated, limits) >= wanted:
        sharing.problems.append(
            f"{lack}, so records of unstated kind stand in, and may be crustal; state their kind in a column tectonic, "
            "add a catalogue that has them, or accept any with --any-kind"
        )
        return or_unstated
    sharing.problems.append(
        f"{lack}, so other kinds of earthquake stand in; add a catalogue that has them, or accept any with --any-kind"
    )
    return usable


def causal_bounds(part: RegionTarget, vs30: float | None) -> dict[str, Range]:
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


def _causal(found: Candidates, target: Target, part: RegionTarget, limits: Limits, sharing: Sharing) -> np.ndarray:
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


def _place_kept(table: pd.DataFrame, row: int, quotas: list[Quota]) -> RegionTarget:
    """Give a kept record to a region that has room: one of its kind if possible, where it is likeliest."""

    def unlikeness(quota: Quota) -> tuple[bool, float]:
        marginals = quota.part.marginals
        names = [name for name in marginals if marginals[name].sigma > 0]
        deviates = [(np.log(table[name][row]) - marginals[name].mean) / marginals[name].sigma for name in names]
        return not may_stand_for(table["kind"][row], quota.part), float(np.nansum(np.square(deviates)))

    with_room = [number for number, quota in enumerate(quotas) if len(quota.kept) < quota.count]
    best = min(with_room, key=lambda number: unlikeness(quotas[number]))
    quotas[best] = replace(quotas[best], kept=[*quotas[best].kept, row])
    return quotas[best].part
