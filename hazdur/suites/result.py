"""The Suite, in which both selecting and checking end, with its table of records and its verdict."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import first_few
from hazdur.output.words import listed
from hazdur.records.measured import target_models
from hazdur.records.names import column_of, is_duration, periods_among, units_of
from hazdur.suites.request import ALL
from hazdur.suites.target import RegionTarget, Target

_HEADINGS = {"event_name": "event", "kind": "tectonic", "magnitude": "mag", "distance": "rrup_km"}
_LAST = ["file_h1", "file_h2", "file_v", "measured", "horizontals", "late_trigger", "defects"]
_FOR_READING = ["event", "longest_period", "folder", "units", "dt", "component", "duration_component"]


class Severity(StrEnum):
    """How grave a finding is. Its value is the list of a Suite that it goes into."""

    PROBLEM = "problems"
    CAUTION = "cautions"
    UNCHECKED = "unchecked"
    NOTE = "notes"


Finding = tuple[Severity, str]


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
        checked_traces: those of a suite that was checked, as scaled. They are drawn, and not written again.
        repeat: the command and the Python that make it again.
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
    checked_traces: Sequence[Trace] = field(default=(), repr=False)
    repeat: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def passes(self) -> bool:
        """Whether no problem was found. See `cautions` and `unchecked` too."""
        return not self.problems

    @property
    def score(self) -> float:
        """Bradley's (2012) global residual of the whole suite, R = sum(w D^2) / sum(w). Less is better.

        D is a measure's Kolmogorov-Smirnov distance, and w is its weight.
        """
        scores = self.scores[self.scores["region"] == ALL]
        tested = scores[scores["ks_distance"].notna() & (scores["weight"] > 0)]
        return float(np.average(tested["ks_distance"] ** 2, weights=tested["weight"])) if len(tested) else np.nan

    def percentiles(self, measure: str) -> np.ndarray:
        """Where each record lies in its own region's distribution of a measure, from 0 to 100.

        A record whose region and kind of earthquake are unknown is set against the whole target.

        Parameters:
            measure: a column of `records`, such as "D5-75" or "SA(1.0)".

        Returns:
            A percentile for each record.
        """
        chances = []
        for record in self.records.to_dict("records"):
            own = self.regions_of(record)
            own = [self.target.whole] if len(own) == len(self.target.regions) else own
            below = [regional.marginals[measure].chance_below(record[measure]) for regional in own]
            chances.append(np.average(below, weights=[regional.share for regional in own]))
        return 100 * np.array(chances)

    def regions_of(self, record: Mapping[Any, Any]) -> Sequence[RegionTarget]:
        """The regions that a record may stand for.

        Parameters:
            record: a row of `records`.

        Returns:
            The one that it was chosen for; or else those of its kind of earthquake; or else all.
        """
        every = self.target.by_region
        chosen_for = [regional for regional in every if regional.region == record.get("region")]
        return chosen_for or [regional for regional in every if record.get("kind") in regional.kinds] or every


def with_findings(suite: Suite, findings: Iterable[Finding]) -> Suite:
    """The suite with more findings after those that it has."""
    lists: dict[str, Any] = {severity.value: list(getattr(suite, severity)) for severity in Severity}
    for severity, words in findings:
        lists[severity].append(words)
    return replace(suite, **lists)


def record_table(suite: Suite) -> pd.DataFrame:
    """A row for each record: what it is, its durations with their percentiles, scaled amplitudes, files and defects."""
    records, target = suite.records, suite.target
    amplitudes = [name for name in dict.fromkeys([target.given, *target.amplitudes]) if name in records]
    table = records.drop(columns=[*target.durations, *amplitudes, *_LAST, *_FOR_READING], errors="ignore")
    columns = {}
    for name in target.durations:
        columns[column_of(name)] = records[name]
        columns[f"{column_of(name).removesuffix('_s')}_percentile"] = suite.percentiles(name)
    columns |= {f"scaled_{column_of(name)}": records[name] for name in amplitudes}
    columns |= {name: records[name] for name in _LAST if name in records}
    return pd.concat([table.rename(columns=_HEADINGS), pd.DataFrame(columns, table.index)], axis=1)


def report_lines(suite: Suite) -> list[str]:
    """The text of findings.txt: the target, the verdict and every finding."""
    return [
        *heading_lines(suite),
        verdict(suite),
        *(f"problem: {words}" for words in suite.problems),
        *(f"warning: {words}" for words in suite.cautions),
        *doubt_lines(suite),
        *(f"note: {words}" for words in suite.notes),
    ]


def heading_lines(suite: Suite) -> list[str]:
    """Which target this is, and how the records were set against it."""
    target, about = suite.target, suite.target.about
    named = f", named {about['site_name']}" if about.get("site_name") else ""
    site = f"site {about['site']}{named}{location_words(target)}" if "site" in about else "one site"
    spectrum = "" if target.scaled_to_level else ", with your own spectrum"
    settings = [f"seed {value}" if name == "seed" else str(value) for name, value in suite.settings.items()]
    if "catalogue" in suite.records:
        settings.append(f"records from {first_few(suite.records['catalogue'].unique().tolist(), 4)}")
    return [
        f"{site}, given {shaking_words(target)}{spectrum}",
        "; ".join([target_models(target.attrs), *settings]),
    ]


def shaking_words(target: Target) -> str:
    """The given amplitude with its level, and any return period and region."""
    about = target.about
    years = f" ({about['return_period']:g} years)" if "return_period" in about else ""
    region = "" if about.get("region", ALL) == ALL else f", from {about['region']}"
    units = units_of(target.given)
    converted = f", or {target.level:.3g} {units} as RotD100" if target.conversion else ""
    return f"{target.given} = {target.hazard_level:.3g} {units}{years}{converted}{region}"


def location_words(target: Target) -> str:
    return f" ({target.about['lon']:.5g}, {target.about['lat']:.5g})" if "lon" in target.about else ""


def verdict(suite: Suite) -> str:
    """One line on the whole suite: the outcome of what was checked, and a count of what remains in doubt."""
    doubts = [f"{_counted(suite.unchecked, 'thing')} could not be checked"] if suite.unchecked else []
    doubts += [f"the target has {_counted(suite.target.warnings, 'warning')}"] if suite.target.warnings else []
    return "; ".join([_outcome(suite), *doubts])


def _outcome(suite: Suite) -> str:
    if suite.problems:
        words = f"the suite is POOR: it has {_counted(suite.problems, 'problem')}"
    elif suite.cautions:
        words = f"the suite has {_counted(suite.cautions, 'warning')}, but passes the tests of its {_tested(suite)}"
    else:
        words = f"nothing was found wrong with the suite's {_tested(suite)}"
    misfit, mean = f"misfit R = {suite.score:.3g}", mean_words(suite)
    if mean and suite.target.min_mean:
        return f"{words} ({misfit}); {mean}"
    return f"{words} ({misfit}; {mean})" if mean else f"{words} ({misfit})"


def mean_words(suite: Suite) -> str:
    """How the suite's mean spectrum stands to one without scatter, or to any that it has to meet; or else ""."""
    target = suite.target
    scores = suite.scores[(suite.scores["region"] == ALL) & suite.scores["measure"].isin(target.amplitudes)]
    scores = scores[((scores["target_sigma"] == 0) | bool(target.min_mean)) & (scores["stations"] > 0)]
    if not len(scores):
        return ""
    arithmetic, geometric = scores["mean_ratio"], scores["geomean"] / scores["target_geomean"]
    words = f"{arithmetic.min():.0%} to {arithmetic.max():.0%}"
    if not target.min_mean:
        return f"the mean spectrum is {words} of the target"
    share = f"{100 * target.min_mean:g}% of your spectrum"
    misses = (geometric < target.min_mean).sum()
    outcome = f"misses {share} at {misses} of" if misses else f"meets {share} at all"
    ranges = f"arithmetic {words}, geometric {geometric.min():.0%} to {geometric.max():.0%}"
    return f"its mean {outcome} {len(scores)} periods ({ranges})"


def summary_table(suites: Mapping[str, Suite]) -> pd.DataFrame:
    """A row for the suite of each given amplitude: its level, scales and durations, and its verdict."""
    rows = []
    for given, suite in suites.items():
        target, records = suite.target, suite.records
        row = {"given": given, "level": target.level, "level_units": units_of(given), "component": target.component}
        row |= {"records": len(records), "least_scale": records["scale"].min(), "largest_scale": records["scale"].max()}
        scores = suite.scores[suite.scores["region"] == ALL].set_index("measure")
        for name in target.durations:
            row |= {column_of(name): scores["geomean"][name]}
            row |= {f"target_{column_of(name)}": scores["target_geomean"][name]}
        row |= {"misfit": suite.score, "passes": suite.passes}
        rows.append(row | {"problems": len(suite.problems), "warnings": len(suite.cautions), "verdict": verdict(suite)})
    return pd.DataFrame(rows)


def _tested(suite: Suite) -> str:
    """The measures that were tested, and where their values came from."""
    tested = suite.scores.loc[(suite.scores["region"] == ALL) & (suite.scores["stations"] > 0), "measure"].tolist()
    durations = [name for name in tested if is_duration(name)]
    names = (durations if len(durations) <= 2 else ["durations"]) + ["spectrum"] * (len(durations) < len(tested))
    count = len(suite.records)
    measured = int(suite.records["measured"].sum()) if "measured" in suite.records else count
    source = "as measured" if measured else "as listed"
    source += f" in {measured} of {count} records" if 0 < measured < count else ""
    return f"{listed(names)}, {source}"


def _counted(lines: Sequence[str], noun: str) -> str:
    return f"{len(lines)} {noun}{'s' * (len(lines) > 1)}"


def doubt_lines(suite: Suite) -> list[str]:
    """What the verdict leaves open: the target's own warnings, and what could not be checked."""
    of_target = [f"warning of the target: {words}" for words in suite.target.warnings]
    return [*of_target, *(f"not checked: {words}" for words in suite.unchecked)]


def as_dataset(suite: Suite, cdf: xr.DataArray, measures: xr.Dataset) -> xr.Dataset:
    """What `hazdur.hazard.check_suite` returns: a suite, with its durations laid out as in the target's `cdf`."""
    target, scores = suite.target, suite.scores.set_index("measure")
    like = cdf.isel(duration=0, drop=True)
    result = xr.Dataset({"cdf": cdf})
    for name in ("records", "ks_distance", "critical", "p_value", "passes", "stations", "finding"):
        values = np.array(scores.loc[target.durations, name].tolist())
        result[name] = like.dims, values.reshape(like.shape)
    by_record = {
        "observed": suite.records[target.durations].to_numpy(),
        "record_percentile": np.column_stack([suite.percentiles(name) for name in target.durations]),
    }
    for name, values in by_record.items():
        result[name] = ("record", *like.dims), values.reshape(-1, *like.shape)
    result["observed"].attrs["units"] = "s"
    labels = {name: coord[suite.records.index] for name, coord in measures.coords.items() if coord.dims == ("record",)}
    result = result.assign_coords(labels)
    result["wanted"] = xr.DataArray(suite.regions["wanted"].values, {"target_region": suite.regions["region"].tolist()})
    if periods := periods_among(target.amplitudes):
        for name in ("ks_distance", "p_value", "passes", "finding"):
            values = np.array(scores.loc[list(periods), name].tolist())
            result[f"spectrum_{name}"] = xr.DataArray(values, {"period": list(periods.values())})
    attrs: dict[str, object] = {"significance": suite.significance, "level": target.level}
    attrs |= {
        severity.value: "\n".join(getattr(suite, severity))
        for severity in (Severity.PROBLEM, Severity.CAUTION, Severity.UNCHECKED)
    }
    return result.assign_attrs({**target.attrs, **attrs, **suite.settings})
