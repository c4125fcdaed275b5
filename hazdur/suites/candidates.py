"""Which records of a catalogue may be chosen, how each would be scaled, and why the others may not."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError, first_few
from hazdur.records.names import periods_among
from hazdur.suites.target import Target

Range = tuple[float, float]
_UNITS = {"magnitude": "", "distance": " km", "vs30": " m/s"}
_USABLE_MARGIN = 0.995  # catalogues round the lowest usable frequency


@dataclass(frozen=True)
class Limits:
    """What the user allows. `ranges` may hold "magnitude", "distance" (km) and "vs30" (m/s).

    `causal` adds ranges from each region's own earthquakes, and `any_kind` lets any earthquake stand for a region.
    `incomplete` admits late triggers and lone horizontals, and `repeats` numbers the rows that are copies of others.
    """

    scale: Range = (0.25, 4.0)
    ranges: Mapping[str, Range] = field(default_factory=dict)
    per_event: int | None = None
    keep: Sequence[str] = ()
    bar: Sequence[str] = ()
    causal: bool = False
    any_kind: bool = False
    incomplete: bool = False
    repeats: Sequence[int] = ()


@dataclass(frozen=True)
class Candidates:
    """A catalogue's table with its amplitudes scaled and a column "scale".

    `reason` says for each record why it may not be chosen, or is "". `kept` numbers those that must be.
    """

    table: pd.DataFrame
    reason: pd.Series
    kept: Sequence[int]
    notes: Sequence[str]

    def account(self, among: np.ndarray | None = None) -> str:
        """How many records each filter took out, in the order in which they were applied."""
        reasons = self.reason if among is None else self.reason[among]
        counts = reasons.value_counts(sort=False)
        steps = [f"{count:,} {reason}" for reason, count in counts.items() if reason and count]
        return f"of {len(reasons):,} records, {'; '.join([*steps, f'{counts.iloc[0]:,} are left'])}"


def candidates(catalogue: pd.DataFrame, target: Target, weights: Mapping[str, float], limits: Limits) -> Candidates:
    """Scale the records and apply the filters. A measure without weight need not be known."""
    needed = [name for name in target.measures if weights[name]]
    scaled_by = [target.given] if target.scaled_to_level else _fitted(target, weights)
    scale = scale_factors(catalogue, target, weights)
    amplitudes = {*target.amplitudes, target.given} & set(catalogue)
    table = catalogue.assign(scale=scale, **{name: catalogue[name].to_numpy() * scale for name in amplitudes})

    kept = _kept(table, limits.keep)
    notes = []
    barred = np.any([np.zeros(len(table), bool), *(named(table, name) for name in limits.bar)], axis=0)
    musts = {
        "are barred": barred,
        "repeat another record's accelerograms": np.isin(np.arange(len(table)), limits.repeats),
        **dict(_gaps(catalogue, target, needed if target.scaled_to_level else [*needed, *scaled_by])),
    }
    wishes = dict(_beyond_limits(table, [*needed, *scaled_by], limits))
    for row in kept:
        if reason := next((reason for reason, fails in musts.items() if fails[row]), None):
            raise HazdurError(f"record {table['record'][row]} cannot be kept: it is among those that {reason}")
        for reason in (reason for reason, fails in wishes.items() if fails[row]):
            notes.append(f"record {table['record'][row]} is kept, though it is among those that {reason}")

    filters = musts | wishes
    codes = np.select(list(filters.values()), np.arange(1, len(filters) + 1), 0)
    codes[kept] = 0
    return Candidates(table, pd.Series(pd.Categorical.from_codes(codes, ["", *filters])), kept, notes)


def scale_factors(table: pd.DataFrame, target: Target, weights: Mapping[str, float]) -> np.ndarray:
    """The factor that brings each record to the given level, or else nearest to the target's spectrum in logs."""
    if target.scaled_to_level:
        return target.level / table[target.given].to_numpy()
    names = _fitted(target, weights)
    misfits = np.array([target.whole.marginals[name].mean for name in names]) - np.log(table[names].to_numpy())
    return np.exp(np.average(misfits, axis=1, weights=[weights[name] or 1.0 for name in names]))


def _fitted(target: Target, weights: Mapping[str, float]) -> list[str]:
    """The periods to which records are scaled, if not to a level."""
    return [name for name in target.amplitudes if weights[name]] or target.amplitudes


def outside(table: pd.DataFrame, name: str, allowed: Range) -> np.ndarray:
    """Whether each record's value is unknown or outside a closed range."""
    return ~table[name].between(*allowed).to_numpy()


def range_words(name: str, allowed: Range) -> str:
    low, high = allowed
    return f"a {name.replace('vs30', 'Vs30')} outside {low:.4g} to {high:.4g}{_UNITS[name]}"


def _gaps(table: pd.DataFrame, target: Target, needed: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
    """The filters that no record can be excused: it must have every value that is matched."""
    if target.scaled_to_level:
        yield f"have no {target.given} to scale by", table[target.given].isna().to_numpy()
    periods = periods_among(needed)
    for name in (name for name in needed if name not in periods):
        yield f"have no {name}", table[name].isna().to_numpy()
    if periods:
        lacking = table[list(periods)].isna().to_numpy()
        yield "have no spectrum", lacking.all(axis=1)
        worst = list(periods)[np.flatnonzero(lacking.sum(0) == lacking.sum(0).max())[-1]]
        yield f"lack part of the spectrum, such as {worst}", lacking.any(axis=1)


def _beyond_limits(table: pd.DataFrame, needed: Sequence[str], limits: Limits) -> Iterator[tuple[str, np.ndarray]]:
    if longest := max(periods_among(needed).values(), default=0):
        yield f"are not usable up to {longest:g} s", is_unusable(table, longest)
    if not limits.incomplete:
        yield "were triggered late", is_late(table)
        yield "have only one horizontal", is_lone(table)
    for name, allowed in limits.ranges.items():
        yield f"have no {name.replace('vs30', 'Vs30')} to limit", table[name].isna().to_numpy()
        yield f"have {range_words(name, allowed)}", outside(table, name, allowed)
    yield f"need a scale over {limits.scale[1]:.4g}", (table["scale"] > limits.scale[1]).to_numpy()
    yield f"need a scale under {limits.scale[0]:.4g}", (table["scale"] < limits.scale[0]).to_numpy()


def is_unusable(table: pd.DataFrame, period: float) -> np.ndarray:
    """Whether each record's filter is known to have spoilt its spectrum at a period (s)."""
    return (table["longest_period"] < _USABLE_MARGIN * period).to_numpy()


def is_late(table: pd.DataFrame) -> np.ndarray:
    """Whether each recording is known to have begun after the shaking did."""
    return (table["late_trigger"] == 1).to_numpy()


def is_lone(table: pd.DataFrame) -> np.ndarray:
    """Whether each record is known by only one of its horizontals."""
    parts = (table[name].to_numpy() == "one horizontal" for name in ("component", "duration_component"))
    return np.any([table["horizontals"].to_numpy() == 1, *parts], axis=0)


def named(table: pd.DataFrame, name: str) -> np.ndarray:
    """The records that a user's name stands for: "RSN12", "12", "0012", or with its catalogue "peer.csv:12".

    The closest spelling that any record has is the one that counts.
    """
    catalogue, _, record = name.strip().rpartition(":")
    for spelling in (str, str.casefold, _plain):
        records = table["record"].map(spelling)
        found = records == spelling(name.strip())
        if catalogue and not found.any():
            found = (records == spelling(record)) & (table["catalogue"] == catalogue)
        if found.any():
            break
    return found.to_numpy()


def _plain(name: str) -> str:
    """A record's number without "RSN", leading zeros or a spreadsheet's ".0". Any other name only loses its case."""
    return re.sub(r"^(?:rsn[ _-]?)?0*(\d+)(?:\.0)?$", r"\1", name.casefold())


def _kept(table: pd.DataFrame, names: Sequence[str]) -> list[int]:
    rows = []
    for name in names:
        found = np.flatnonzero(named(table, name))
        if not len(found):
            raise HazdurError(
                f"keep: the catalogue has no record {name}; its records are named like {table['record'][0]}"
            )
        if len(found) > 1:
            choices = first_few([f"{table['catalogue'][row]}:{table['record'][row]}" for row in found], 4)
            raise HazdurError(f"keep: several catalogues have a record {name}; choose among {choices}")
        rows.append(int(found[0]))
    return list(dict.fromkeys(rows))
