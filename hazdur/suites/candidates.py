"""The candidates for a suite: records are scaled and screened, and each tectonic region gets its quota."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError, first_few
from hazdur.records.flatfiles.catalogue import CRUST, KINDS, ONE
from hazdur.records.names import frequency_of, is_duration, periods_among, units_of
from hazdur.suites.request import ALL, Range, SelectionOptions
from hazdur.suites.target import RegionTarget, Target

_UNITS = {"magnitude": "", "distance": " km", "vs30": " m/s"}
_USABLE_MARGIN = 0.995  # catalogues round the lowest usable frequency
_KIND_WORDS = {"crust": "crustal", "interface": "subduction interface", "slab": "subduction slab"}
_MOST_NOTES = 4
_VS30_FACTORS = (0.5, 1.5)
_LEAST_MISSING_SHARE = 0.1  # of a region's target, beyond every candidate
_LEAST_MISSING_RECORDS = 1.0  # that the suite should have there
# What to do when a criterion leaves too few records.
_WIDEN = "Widen the limits, add a catalogue, or ask for fewer records"
_ADD_SPECTRA = "Add a catalogue with spectra, or match fewer periods (--period-range)"
_ADD_DURATIONS = "Add a table of durations as another catalogue, which is joined by record number"
_DROP_CHANNEL = (
    "Only accelerograms give durations by frequency, and only long ones the lowest channels: "
    "give such a channel a --weight of 0, or make the target with --duration D5-75"
)


class _Criterion(NamedTuple):
    """A reason to leave records out, whether each record `fails` it, and the remedy if too many do."""

    reason: str
    fails: np.ndarray
    remedy: str = _WIDEN


@dataclass(frozen=True)
class Candidates:
    """A screened catalogue.

    Attributes:
        table: its records, with their amplitudes scaled and a column "scale".
        reason: for each record, why it may not be chosen; or "" if it may.
        kept: the rows that the user wants in the suite.
        notes: the criteria that kept records were excused.
        remedies: for each reason, what to do if it leaves too few records.
    """

    table: pd.DataFrame
    reason: pd.Series
    kept: Sequence[int]
    notes: Sequence[str]
    remedies: Mapping[str, str]

    @property
    def usable(self) -> np.ndarray:
        return (self.reason == "").to_numpy()

    def account(self, among: np.ndarray | None = None) -> str:
        """How many records each criterion took out, in the order in which they were applied."""
        reasons = self.reason if among is None else self.reason[among]
        counts = reasons.value_counts(sort=False)
        steps = [f"{count:,} {reason}" for reason, count in counts.items() if reason and count]
        return f"of {len(reasons):,} records, {'; '.join([*steps, f'{counts.iloc[0]:,} are left'])}"


@dataclass(frozen=True)
class Quota:
    """A region's `count` of a suite's records, the candidates `eligible` for them, and the rows that are `kept`."""

    target: RegionTarget
    count: int
    eligible: np.ndarray
    kept: Sequence[int] = ()


@dataclass
class Allocation:
    """The quotas of the regions that get any record. Their `eligible` and `kept` refer to the whole catalogue."""

    quotas: list[Quota] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def screen(
    catalogue: pd.DataFrame,
    target: Target,
    weights: Mapping[str, float],
    options: SelectionOptions,
    duplicates: Sequence[int],
    complete_only: bool,
    headroom: float = 1.0,
) -> Candidates:
    """Scale a catalogue's records, and leave out those that lack a measure with weight or break the user's limits.

    The rows `duplicates` are left out too, and with `complete_only` so are late triggers and single horizontals.
    A record must stay within the limits on scale when its own is raised `headroom` times.
    """
    needed = [name for name in target.measures if weights[name]]
    scaled_by = [target.given] if target.scaled_to_level else _fitted(target, weights)
    scale = _scale_factors(catalogue, target, weights)
    amplitudes = {*target.amplitudes, target.given} & set(catalogue)
    table = catalogue.assign(scale=scale, **{name: catalogue[name].to_numpy() * scale for name in amplitudes})

    kept = _kept(table, options.keep)
    barred = np.any([np.zeros(len(table), bool), *(named(table, name) for name in options.bar)], axis=0)
    strict = [
        _Criterion("are barred", barred),
        _Criterion("repeat another record's accelerograms", np.isin(np.arange(len(table)), duplicates)),
        *_missing_values(catalogue, target, needed if target.scaled_to_level else [*needed, *scaled_by]),
    ]
    excusable = list(_beyond_limits(table, [*needed, *scaled_by], options, complete_only, headroom))
    notes = []
    for row in kept:
        if reason := next((reason for reason, fails, _ in strict if fails[row]), None):
            raise HazdurError(f"record {table['record'][row]} cannot be kept: it is among those that {reason}")
        for reason in (reason for reason, fails, _ in excusable if fails[row]):
            notes.append(f"record {table['record'][row]} is kept, though it is among those that {reason}")

    reasons, failures, remedies = zip(*strict, *excusable, strict=True)
    codes = np.select(failures, np.arange(1, len(reasons) + 1), 0)
    codes[kept] = 0
    first_failed = pd.Series(pd.Categorical.from_codes(codes, ["", *reasons]))
    return Candidates(table, first_failed, kept, notes, dict(zip(reasons, remedies, strict=True)))


def _scale_factors(table: pd.DataFrame, target: Target, weights: Mapping[str, float]) -> np.ndarray:
    """Each record's scale factor f. It multiplies the amplitudes, and leaves the significant durations as they are.

    With the target's spectrum, f = level / IM, where IM is the record's conditioning amplitude (Bradley 2012). With
    the user's spectrum, f is the weighted least-squares fit over its periods j:

        ln f = sum(w_j (ln target_j - ln SA_j)) / sum(w_j)
    """
    if target.scaled_to_level:
        return target.level / table[target.given].to_numpy()
    names = _fitted(target, weights)
    misfits = np.array([target.whole.marginals[name].mean for name in names]) - np.log(table[names].to_numpy())
    return np.exp(np.average(misfits, axis=1, weights=[weights[name] or 1.0 for name in names]))


def _fitted(target: Target, weights: Mapping[str, float]) -> list[str]:
    """The periods to which records are scaled, if not to a level."""
    return [name for name in target.amplitudes if weights[name]] or target.amplitudes


def _missing_values(table: pd.DataFrame, target: Target, needed: Sequence[str]) -> Iterator[_Criterion]:
    """A record must have every value that is matched, even if the user keeps it."""
    if target.scaled_to_level:
        yield _Criterion(f"have no {target.given} to scale by", table[target.given].isna().to_numpy(), _ADD_SPECTRA)
    periods = periods_among(needed)
    for name in (name for name in needed if name not in periods):
        remedy = _DROP_CHANNEL if frequency_of(name) else _ADD_DURATIONS if is_duration(name) else _WIDEN
        yield _Criterion(f"have no {name}", table[name].isna().to_numpy(), remedy)
    if periods:
        lacking = table[list(periods)].isna().to_numpy()
        yield _Criterion("have no spectrum", lacking.all(axis=1), _ADD_SPECTRA)
        worst = list(periods)[np.flatnonzero(lacking.sum(0) == lacking.sum(0).max())[-1]]
        yield _Criterion(f"lack part of the spectrum, such as {worst}", lacking.any(axis=1), _ADD_SPECTRA)


def _beyond_limits(
    table: pd.DataFrame, needed: Sequence[str], options: SelectionOptions, complete_only: bool, headroom: float
) -> Iterator[_Criterion]:
    if longest := max(periods_among(needed).values(), default=0):
        yield _Criterion(f"are not usable up to {longest:g} s", is_unusable(table, longest), _ADD_SPECTRA)
    if complete_only:
        yield _Criterion("were triggered late", is_late(table))
        yield _Criterion("have only one horizontal", is_lone(table))
    for name, allowed in options.ranges.items():
        yield _Criterion(f"have no {name.replace('vs30', 'Vs30')} to limit", table[name].isna().to_numpy())
        yield _Criterion(f"have {_range_words(name, allowed)}", ~table[name].between(*allowed).to_numpy())
    least, most = options.scale_range
    yield _Criterion(f"need a scale over {most:.4g}", (headroom * table["scale"] > most).to_numpy())
    yield _Criterion(f"need a scale under {least:.4g}", (headroom * table["scale"] < least).to_numpy())


def _range_words(name: str, allowed: Range) -> str:
    low, high = allowed
    return f"a {name.replace('vs30', 'Vs30')} outside {low:.4g} to {high:.4g}{_UNITS[name]}"


def is_unusable(table: pd.DataFrame, period: float) -> np.ndarray:
    """Whether each record's filter is known to have spoilt its spectrum at a period (s)."""
    return (table["longest_period"] < _USABLE_MARGIN * period).to_numpy()


def is_late(table: pd.DataFrame) -> np.ndarray:
    """Whether each recording is known to have begun after the shaking did."""
    return (table["late_trigger"] == 1).to_numpy()


def is_lone(table: pd.DataFrame) -> np.ndarray:
    """Whether each record is known by only one of its horizontals."""
    is_single = (table[name].to_numpy() == ONE for name in ("component", "duration_component"))
    return np.any([table["horizontals"].to_numpy() == 1, *is_single], axis=0)


def named(table: pd.DataFrame, name: str | int) -> np.ndarray:
    """The records that a user's name stands for: "RSN12", "12", "0012", or with its catalogue "peer.csv:12".

    The closest spelling that any record has is the one that counts.
    """
    name = str(name).strip()
    catalogue, _, record = name.rpartition(":")
    for spelling in (str, str.casefold, _plain):
        records = table["record"].map(spelling)
        matches = records == spelling(name)
        if catalogue and not matches.any():
            matches = (records == spelling(record)) & (table["catalogue"] == catalogue)
        if matches.any():
            break
    return matches.to_numpy()


def _plain(name: str) -> str:
    """A record's number without "RSN", leading zeros or a spreadsheet's ".0". Any other name only loses its case."""
    return re.sub(r"^(?:rsn[ _-]?)?0*(\d+)(?:\.0)?$", r"\1", name.casefold())


def _kept(table: pd.DataFrame, names: Sequence[str | int]) -> list[int]:
    rows = []
    for name in names:
        matches = np.flatnonzero(named(table, name))
        if not len(matches):
            raise HazdurError(
                f"keep: the catalogue has no record {name}; its records are named like {table['record'][0]}"
            )
        if len(matches) > 1:
            choices = first_few([f"{table['catalogue'][row]}:{table['record'][row]}" for row in matches], 4)
            raise HazdurError(f"keep: several catalogues have a record {name}; choose among {choices}")
        rows.append(int(matches[0]))
    return list(dict.fromkeys(rows))


def allocate(
    pool: Candidates, target: Target, count: int, options: SelectionOptions, reading: Sequence[str]
) -> Allocation:
    """Each region's quota of `count` records, from earthquakes of its own kind as far as the catalogue has them.

    `reading` has the notes on how the catalogue was read, which may explain why its records are too few.
    """
    usable = pool.usable
    if (most := _capacity(pool, usable, options)) < count:
        cap = f", but only {most:,} with at most {options.max_per_event} from each earthquake"
        cap = cap if most < usable.sum() else ""
        notes = f". Note that {'; '.join(reading[:_MOST_NOTES])}" if reading else ""
        counts = pool.reason[~usable].value_counts()
        remedy = pool.remedies[str(counts.index[0])] if counts.any() else _WIDEN
        raise HazdurError(f"too few records for a suite of {count}: {pool.account()}{cap}. {remedy}{notes}")
    if len(pool.kept) > count:
        raise HazdurError(f"{len(pool.kept)} records are to be kept in a suite of {count}; keep fewer, or ask for more")
    allocation = Allocation()
    for regional, wanted in zip(target.by_region, target.counts(count), strict=True):
        if wanted:
            within = usable
            if options.causal_bounds:
                bounds = _causal_bounds(regional, target.about.get("vs30"))
                within, note = _within_bounds(pool, regional.region, bounds, wanted, options)
                allocation.notes.append(note)
            eligible = _eligible(pool, within, regional, wanted, options, allocation)
            allocation.quotas.append(Quota(regional, int(wanted), eligible))
    for row in sorted(pool.kept, key=lambda row: pool.table["kind"][row] == ""):
        regional, kind = _place_kept(pool.table, row, allocation.quotas), pool.table["kind"][row]
        if not (options.any_kind or may_stand_for(kind, regional)):
            allocation.problems.append(
                f"{regional.region}: the kept record {pool.table['record'][row]} takes one of its places, but is not "
                f"known to be a {kind_words(regional)} record; keep fewer, or accept any kind with --any-kind"
            )
    return allocation


def may_stand_for(kind: str, regional: RegionTarget) -> bool:
    """Whether a kind of earthquake is the region's. One that is not stated passes for crustal, as most records are."""
    return (kind or CRUST) in regional.kinds or set(regional.kinds) == set(KINDS)


def kind_words(regional: RegionTarget) -> str:
    return " or ".join(_KIND_WORDS[name] for name in regional.kinds)


def event_numbers(table: pd.DataFrame) -> np.ndarray:
    """A number from 0 for each record's earthquake. A record whose earthquake is unknown has one to itself."""
    numbers, names = pd.factorize(table["event"].where(table["event"] != ""))
    unknown = numbers < 0
    numbers[unknown] = len(names) + np.arange(unknown.sum())
    return numbers


def _capacity(pool: Candidates, eligible: np.ndarray, options: SelectionOptions) -> int:
    """The most records that a suite can take from those that are eligible."""
    if options.max_per_event is None:
        return int(eligible.sum())
    return int(np.minimum(np.bincount(event_numbers(pool.table)[eligible]), options.max_per_event).sum())


def _causal_bounds(regional: RegionTarget, vs30: float | None) -> dict[str, Range]:
    """Wide bounds around the causal ruptures and the site (Tarbali and Bradley 2016).

    With M_p and R_p the percentiles of the disaggregation, magnitude runs from min(M_1, M_10 - 0.5) to
    max(M_99, M_90 + 0.5), distance from min(R_1, 0.5 R_10) to max(R_99, 1.5 R_90), and Vs30 from 0.5 to 1.5 times
    the site's.
    """
    if regional.draws is None:
        raise HazdurError("causal bounds need the target's earthquakes; make the target again with --periods")
    quantiles = [0.01, 0.1, 0.9, 0.99]
    least, small, large, largest = regional.draws["magnitude"].quantile(quantiles)
    nearest, near, far, farthest = regional.draws["distance"].quantile(quantiles)
    bounds = {
        "magnitude": (min(least, small - 0.5), max(largest, large + 0.5)),
        "distance": (min(nearest, 0.5 * near), max(farthest, 1.5 * far)),
    }
    return bounds | ({"vs30": (_VS30_FACTORS[0] * vs30, _VS30_FACTORS[1] * vs30)} if vs30 else {})


def _within_bounds(
    pool: Candidates, region: str, bounds: Mapping[str, Range], wanted: int, options: SelectionOptions
) -> tuple[np.ndarray, str]:
    """The usable records within a region's causal bounds, and a note of the rest. A user's range replaces its bound."""
    within, steps = pool.usable, []
    for name, allowed in bounds.items():
        if name not in options.ranges:
            removed = within & ~pool.table[name].between(*allowed).to_numpy()
            steps.append(f"{removed.sum():,} with {_range_words(name, allowed)}")
            within = within & ~removed
    note = f"{region}: the causal bounds take out {', '.join(steps) or 'none'}"
    if _capacity(pool, within, options) < wanted:
        cap = f", and at most {options.max_per_event} may be of one earthquake" if within.sum() >= wanted else ""
        raise HazdurError(
            f"{note}, which leaves {within.sum():,} for {wanted} places{cap}; do without those bounds, "
            "or replace one with --magnitude, --distance or --vs30"
        )
    return within, note


def _eligible(
    pool: Candidates,
    usable: np.ndarray,
    regional: RegionTarget,
    wanted: int,
    options: SelectionOptions,
    allocation: Allocation,
) -> np.ndarray:
    """Which usable records may stand for a region: those from its kind of earthquake.

    If they are too few, records of unstated kind are admitted too, and failing that any. Either is a problem.
    """
    kind = pool.table["kind"]
    of_kind = kind.isin([name for name in kind.unique() if may_stand_for(name, regional)]).to_numpy()
    if options.any_kind:
        return usable
    if _capacity(pool, usable & of_kind, options) >= wanted:
        return usable & of_kind
    words = kind_words(regional)
    have = f"the catalogue has no {words} record"
    if of_kind.any():
        have = f"the {words} records are too few ({pool.account(of_kind)}"
        is_capped = (usable & of_kind).sum() >= wanted
        have += f", with at most {options.max_per_event} from each earthquake)" if is_capped else ")"
    lack = f"{regional.region} should have {wanted} of the records, but {have}"
    or_unstated = usable & (of_kind | (kind == "").to_numpy())
    if _capacity(pool, or_unstated, options) >= wanted:
        allocation.problems.append(
            f"{lack}, so records of unstated kind stand in, and may be crustal; state their kind in a column tectonic, "
            "add a catalogue that has them, or accept any with --any-kind"
        )
        return or_unstated
    allocation.problems.append(
        f"{lack}, so other kinds of earthquake stand in; add a catalogue that has them, or accept any with --any-kind"
    )
    return usable


def _place_kept(table: pd.DataFrame, row: int, quotas: list[Quota]) -> RegionTarget:
    """Count a kept record towards a quota that is not full: of its kind if possible, and where it is likeliest."""

    def unlikeness(quota: Quota) -> tuple[bool, float]:
        marginals = quota.target.marginals
        names = [name for name in marginals if marginals[name].sigma > 0]
        deviates = [(np.log(table[name][row]) - marginals[name].mean) / marginals[name].sigma for name in names]
        return not may_stand_for(table["kind"][row], quota.target), float(np.nansum(np.square(deviates)))

    unfilled = [number for number, quota in enumerate(quotas) if len(quota.kept) < quota.count]
    best = min(unfilled, key=lambda number: unlikeness(quotas[number]))
    quotas[best] = replace(quotas[best], kept=[*quotas[best].kept, row])
    return quotas[best].target


def uncovered_tails(pool: Candidates, quota: Quota, durations: list[str]) -> Iterator[str]:
    """A sentence for each tail of a region's target durations that no candidate reaches, and why none does."""
    prefix = "" if quota.target.region == ALL else f"{quota.target.region}: "
    eligible = quota.eligible.copy()
    eligible[list(quota.kept)] = True
    of_its_kind = pool.table["kind"].isin([*quota.target.kinds, *pool.table["kind"][eligible]]).to_numpy()
    for name in durations:
        values = pool.table[name].to_numpy()
        longest, shortest = np.max(values[eligible]), np.min(values[eligible])
        marginal = quota.target.marginals[name]
        above, below = 1 - marginal.chance_below(longest), marginal.chance_below(shortest)
        for share, word, last, beyond in (
            (above, "longer", longest, values > longest),
            (below, "shorter", shortest, values < shortest),
        ):
            if share >= _LEAST_MISSING_SHARE and share * quota.count >= _LEAST_MISSING_RECORDS:
                lack = f"no record {word} than {last:.3g} {units_of(name)} in {name} can be chosen"
                yield f"{prefix}{lack}, and {share:.0%} of the target is; {_why(pool, beyond, of_its_kind, word)}"


def _why(pool: Candidates, beyond: np.ndarray, of_its_kind: np.ndarray, word: str) -> str:
    """What became of the records `beyond` the last candidate."""
    reasons = pool.reason[beyond & of_its_kind]
    if (filtered := reasons[reasons != ""].value_counts()).any():
        return f"of the catalogue's {len(reasons):,} {word} ones, {filtered.iloc[0]:,} {filtered.index[0]}"
    if len(reasons):
        return f"the catalogue's {len(reasons):,} {word} ones are outside the causal bounds, or of unstated kind"
    if beyond.any():
        return f"the catalogue's {beyond.sum():,} {word} ones are of other kinds of earthquake (see --any-kind)"
    return f"the catalogue has none, so add one with {word} records"
