"""The accelerograms of chosen records, whose measures take the place of the catalogue's, and where the two differ."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hazdur.base.errors import first_few
from hazdur.records.names import is_duration, units_of
from hazdur.suites.candidates import Range
from hazdur.suites.provisos import off_level
from hazdur.suites.samples import Samples, are_identical
from hazdur.suites.suite import Finding, Rank, Trace
from hazdur.suites.target import Target

# Ratios between a file's value and the catalogue's. These limits are this project's own.
_WORTH_NAMING = 1.1
_CONTRADICTS = 1.25  # for a duration, or the amplitude that a record is scaled by
_CONTRADICTS_LOOSELY = 2.0  # for other periods, which may be interpolated or filtered otherwise; or for one horizontal
_ROUNDING = 0.15  # s; catalogues may give durations to a tenth


@dataclass(frozen=True)
class Recorded:
    """A record's accelerograms as they were recorded, in g, and what was measured of them. None is scaled.

    `values` has each measure of the pair, and `each` that of each horizontal. `failure` says why there are no traces.
    """

    traces: Sequence[Trace] = ()
    values: Mapping[str, float] = field(default_factory=dict)
    each: Mapping[str, np.ndarray] = field(default_factory=dict)
    defects: Sequence[str] = ()
    failure: str = ""

    @property
    def horizontals(self) -> list[Samples]:
        return [(trace.acceleration, trace.dt) for trace in self.traces if trace.direction != "v"]


def as_measured(listed: pd.DataFrame, recorded: Mapping[int, Recorded], target: Target, scales: Range) -> pd.DataFrame:
    """The scaled records, with the measures of their accelerograms wherever those could be read.

    Files that agree with the catalogue are scaled to the level by their own amplitude, within the `scales` allowed.
    """
    records = listed.assign(measured=0.0)
    for row, own in recorded.items():
        if not own.traces:
            continue
        if target.scaled_to_level and target.given in own.values and not _differences(listed.loc[row], own, target)[0]:
            allowed = [*scales, listed["scale"][row]]  # a kept record may be outside them already
            records.loc[row, "scale"] = np.clip(target.level / own.values[target.given], min(allowed), max(allowed))
        for name, value in own.values.items():
            records.loc[row, name] = value * (1.0 if is_duration(name) else records["scale"][row])
        records.loc[row, ["measured", "horizontals"]] = 1.0, len(own.horizontals)
        records.loc[row, ["component", "duration_component"]] = ""
        records.loc[row, "defects"] = " | ".join(own.defects)
    return records


def of_accelerograms(
    target: Target, listed: pd.DataFrame, records: pd.DataFrame, recorded: Mapping[int, Recorded]
) -> Iterator[Finding]:
    """What reading the files showed. The chosen records are `listed` by the catalogue, and `records` as measured."""
    listed = listed.loc[records.index]
    if lacking := listed["record"][~listed.index.isin(list(recorded))].tolist():
        which = first_few(lacking, 6) if recorded else "the records"
        remedy = "download them, and name their folder with --accelerograms"
        yield Rank.NOTE, f"the accelerograms of {which} were not found; {remedy}"
        yield Rank.UNCHECKED, f"whether the accelerograms of {which} are sound, distinct, and as the catalogue says"
    read = {row: recorded[row] for row in listed.index if row in recorded}
    if read and target.scaled_to_level and (words := off_level(target, np.exp(np.log(records[target.given]).mean()))):
        yield Rank.PROBLEM, f"as measured, {words}"
    if read and target.scaled_to_level and target.given == "PGV":
        yield Rank.UNCHECKED, "the records' PGV, which is not measured, so their scales rest on the catalogue's"
    for row, own in read.items():
        record = listed.loc[row]
        if own.failure:
            yield Rank.PROBLEM, f"record {record['record']} is not written: {own.failure}"
        elif are_identical(own.horizontals):
            yield Rank.PROBLEM, f"record {record['record']}: its two horizontals are the same trace; mend their files"
        contradicting, differing = _differences(record, own, target)
        start = f"record {record['record']}: its files give {first_few([*contradicting, *differing], 3)}"
        if contradicting:
            remedy = "check their units and time step, and that they are this record's and are not scaled already"
            yield Rank.PROBLEM, f"{start}; {remedy}"
        elif differing:
            yield Rank.NOTE, f"{start}; the files are followed"


def _differences(record: pd.Series, own: Recorded, target: Target) -> tuple[list[str], list[str]]:
    """In words, the measures which show that the files are not the record that is listed, and others that differ."""
    contradicting: list[str] = []
    differing = []
    for name, measured in own.values.items():
        listed = record[name] / (1.0 if is_duration(name) else record["scale"])
        if _within(listed, [measured], _WORTH_NAMING) or (is_duration(name) and abs(listed - measured) < _ROUNDING):
            continue
        unit = units_of(name)
        words = f"{measured / listed:.3g} times the catalogue's {name} ({measured:.3g} {unit} for {listed:.3g} {unit})"
        each = own.each[name]
        # A catalogue may list either horizontal's duration, or their geometric mean for RotD50.
        possible = [measured, *each] if is_duration(name) else [measured, np.exp(np.log(each).mean())]
        is_firm = len(each) == 2 and (is_duration(name) or name == target.given)
        if _within(listed, possible, _CONTRADICTS if is_firm else _CONTRADICTS_LOOSELY):
            differing.append(words)
        else:
            contradicting.insert(0 if name == target.given else len(contradicting), words)
    return contradicting, differing


def _within(value: float, possible: Sequence[float], factor: float) -> bool:
    """Whether a value is within a factor of the range of some others. One that is not known contradicts nothing."""
    return not (value < min(possible) / factor or value > max(possible) * factor)
