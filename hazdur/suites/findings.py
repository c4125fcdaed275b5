"""What a verdict rests on besides the scores: the facts of the target and the records, and those that are unknown."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hazdur.base.errors import first_few
from hazdur.records.flatfiles.catalogue import CRUST, KINDS
from hazdur.records.flatfiles.record_table import CORRECTED, PERHAPS_LONGER
from hazdur.records.names import periods_among, units_of
from hazdur.suites.candidates import is_late, is_lone, is_unusable, kind_words, may_stand_for
from hazdur.suites.request import ALL, ROTD50, ROTD100, Range
from hazdur.suites.result import Finding, Severity, Suite
from hazdur.suites.scores import FEW_STATIONS
from hazdur.suites.target import CENTRAL_COMPONENTS, LARGER_COMPONENTS, RegionTarget, Target

# In ln units, by which shaking may miss the level that the target's durations are for. These limits are our own.
_OFF_LEVEL = 0.1
_FAR_FROM_LEVEL = 0.5
# When a record is far from the earthquakes that drive the hazard. These limits are ours too.
_MAGNITUDE_MARGIN = 0.5  # beyond their 10th or 90th percentile; twice that from their mean, if only it is known
_DISTANCE_FACTOR, _DISTANCE_MARGIN = 2.0, 30.0  # and in km; a distance must be beyond both
_WIDEST_STEP = 1.5  # between two periods of the user's spectrum, before the mean between them is in doubt
_NAMED = 12
_ANY_KIND = Severity.UNCHECKED, "the records' kinds of earthquake, as any was allowed"


def off_level(target: Target, amplitude: float, whose: str = "the records'") -> str:
    """In words, how far a value of the given amplitude is from the level; "" if it is near."""
    if abs(np.log(amplitude / target.level)) <= _OFF_LEVEL:
        return ""
    level = f"{target.level:.3g} {units_of(target.given)}"
    return f"{whose} {target.given} is {amplitude / target.level:.2f} times the level of {level}"


def of_target(suite: Suite, component: str | None) -> Iterator[Finding]:
    """What the target leaves in doubt. `component` is that of the records' amplitudes, if any were compared."""
    target = suite.target
    if not target.components:
        unstated = "the component of the amplitude models, which the target does not state"
        yield Severity.UNCHECKED, f"{unstated}; make it again"
    if component:
        yield from _of_conversion(target)
    if component and target.scaled_to_level:
        yield from _of_component(target, component)
    if not target.scaled_to_level:
        yield from _of_user_spectrum(suite)
    if target.scaled_to_level and target.lacking:
        yield Severity.UNCHECKED, f"{', '.join(target.lacking)}, where the target's spectrum has no value"
    if not target.amplitudes:
        yield Severity.UNCHECKED, "the records' spectra, as the target has none"
    if (count := suite.scores["stations"].max()) < FEW_STATIONS:
        yield Severity.UNCHECKED, f"the suite's means and sigmas, which need {FEW_STATIONS} records, and it has {count}"
    if "warnings" not in target.attrs:
        yield Severity.UNCHECKED, "whether the target's job gave warnings, as it has no record of them"


def _of_conversion(target: Target) -> Iterator[Finding]:
    """What was done to set a target against the records' RotD100."""
    if target.component != ROTD100:
        return
    if not target.scaled_to_level:
        yield Severity.NOTE, "your spectrum is taken to be RotD100 already, and is not converted"
    if target.conversion:
        source, ratios = target.conversion
        shown = ", ".join(f"{name} {ratio:.3f}" for name, ratio in ratios.items())
        yield Severity.NOTE, f"the target was converted to RotD100 by {source}: {shown}"
    elif target.unconverted:
        lack = f"the target is not converted to RotD100, as there is no ratio for {target.unconverted}"
        severity = Severity.PROBLEM if target.scaled_to_level else Severity.NOTE
        yield severity, f"{lack}, so its level is too low for that; give one factor with --rotd100-factors"
    elif set(target.components) == {"RotD100"}:
        yield Severity.NOTE, "the amplitude models predict RotD100 already, so the target is not converted"


def _of_component(target: Target, component: str) -> Iterator[Finding]:
    known = CENTRAL_COMPONENTS | LARGER_COMPONENTS
    if not set(target.components) <= set(known):
        yield (
            Severity.UNCHECKED,
            "the component of some amplitude models, which do not say which horizontal they predict",
        )
    matched = ROTD50 if target.conversion or target.unconverted else component
    others = [code for code in target.components if code in known and code.lower() != matched]
    if not others:
        return
    words = f"the amplitude models predict {' and '.join(map(known.__getitem__, others))}"
    if target.conversion:
        yield Severity.NOTE, f"{words}, which is converted as if it were RotD50"
        return
    words += f", but the records' {component} is matched"
    if matched == ROTD50 and not LARGER_COMPONENTS.keys() & set(others):
        yield Severity.NOTE, words
    elif "GREATER_OF_TWO_HORIZONTAL" in others:
        yield Severity.PROBLEM, f"{words}, which biases the scales; make the target again with horiz_comp_to_geom_mean"
    elif set(target.components) == {"RotD100"}:
        yield Severity.PROBLEM, f"{words}, which biases the scales; give --component rotd100"
    else:
        yield Severity.PROBLEM, f"{words}, which biases the scales; make the target with models of RotD50 alone"


def _of_user_spectrum(suite: Suite) -> Iterator[Finding]:
    """Durations depend on the level of shaking, so a spectrum at another level wants other durations."""
    target = suite.target
    amplitude, whose = target.spectrum_level, "your spectrum's"
    if np.isnan(amplitude) and target.given in suite.records:
        amplitude, whose = np.exp(np.log(suite.records[target.given]).mean()), "scaled to your spectrum, the records'"
    if np.isnan(amplitude):
        yield Severity.UNCHECKED, f"your spectrum's level, as neither it nor the records give {target.given}"
    elif words := off_level(target, amplitude, whose):
        severity = Severity.PROBLEM if abs(np.log(amplitude / target.level)) > _FAR_FROM_LEVEL else Severity.CAUTION
        level = amplitude * target.hazard_level / target.level
        remedy = f"check that the spectrum is in g, or make the target at --level {level:.3g}"
        yield severity, f"{words} that the durations are for; {remedy}"
    periods = np.sort(list(periods_among(target.amplitudes).values()))
    if target.min_mean and (periods[1:] > _WIDEST_STEP * periods[:-1]).any():
        yield Severity.UNCHECKED, f"the mean between your spectrum's {len(periods)} periods, which are far apart"


def of_far_records(suite: Suite, records: pd.DataFrame, remedy: str) -> Iterator[Finding]:
    """The records whose magnitude or distance is far from those of the earthquakes that they stand for."""
    far: dict[tuple[str, ...], list[str]] = {}
    for record in records.to_dict("records"):
        regionals = suite.regions_of(record)
        magnitudes, distances = np.array([_driving_earthquakes(regional) for regional in regionals]).swapaxes(0, 1)
        (small, large), (near, distant) = ((ends.min(), ends.max()) for ends in (magnitudes, distances))
        magnitude, distance = record["magnitude"], record["distance"]
        is_far = magnitude < small - _MAGNITUDE_MARGIN or magnitude > large + _MAGNITUDE_MARGIN
        is_far |= distance < min(near / _DISTANCE_FACTOR, near - _DISTANCE_MARGIN)
        is_far |= distance > max(distant * _DISTANCE_FACTOR, distant + _DISTANCE_MARGIN)
        if is_far:
            region = regionals[0].region if len(regionals) == 1 and suite.target.regions else ALL
            spans = [dict.fromkeys([f"{small:.1f}", f"{large:.1f}"]), dict.fromkeys([f"{near:.0f}", f"{distant:.0f}"])]
            driving = "M {} at {} km".format(*map(" to ".join, spans))
            facts = [f"M {magnitude:.1f}"] * (magnitude > 0) + [f"{distance:.0f} km"] * (distance >= 0)
            far.setdefault((region, driving), []).append(f"{record['record']} ({', '.join(facts)})")
    for (region, driving), listed in far.items():
        which = f"record {listed[0]} is" if len(listed) == 1 else f"records {first_few(listed, _NAMED)} are"
        words = f"{which} far from the earthquakes that drive the hazard, mostly {driving}; {remedy}"
        yield Severity.CAUTION, words if region == ALL else f"{region}: {words}"


def _driving_earthquakes(regional: RegionTarget) -> tuple[Range, Range]:
    """The 10th and 90th percentiles of a region's magnitudes and distances (km); or else ranges about their means."""
    if regional.draws is not None and "magnitude" in regional.draws:
        magnitudes, distances = regional.draws[["magnitude", "distance"]].quantile([0.1, 0.9]).to_numpy().T
        return (magnitudes[0], magnitudes[1]), (distances[0], distances[1])
    magnitude, distance = regional.mean_magnitude, regional.mean_distance
    return (magnitude - _MAGNITUDE_MARGIN, magnitude + _MAGNITUDE_MARGIN), (distance / 2, distance * 1.5)


def of_catalogued_records(suite: Suite, remedy: str) -> Iterator[Finding]:
    """The defects that a catalogue lists for a suite's records, and the facts that it leaves unstated."""
    records, target = suite.records, suite.target
    yield from of_late_triggers(records, remedy)
    if (lone := is_lone(records)).any():
        yield Severity.PROBLEM, f"only one horizontal stands for the pair in {names(records, lone)}; {remedy}"
    for name, defects in zip(records["record"], records["defects"], strict=True):
        yield from ((Severity.CAUTION, f"record {name}: {defect}") for defect in defects.split(" | ") if defect)

    listed = records["measured"] != 1
    compares_amplitudes = bool(target.amplitudes) or target.given in records
    if compares_amplitudes and (unstated := listed & (records["component"] == "")).any():
        yield Severity.UNCHECKED, f"the component of the amplitudes that are listed for {names(records, unstated)}"
    if (corrected := records["duration_component"] == CORRECTED).any():
        estimated = "which are estimated from those of the longer horizontal"
        yield Severity.UNCHECKED, f"the durations of {names(records, corrected)}, {estimated}"
    if (doubtful := records["duration_component"] == PERHAPS_LONGER).any():
        yield (
            Severity.UNCHECKED,
            f"whether the durations of {names(records, doubtful)} are those of the longer horizontal",
        )
    longest = max(periods_among([target.given, *target.measures]).values(), default=0)
    if compares_amplitudes and longest and (unstated := records["longest_period"].isna()).any():
        yield (
            Severity.UNCHECKED,
            f"whether the filters of {names(records, unstated)} leave them usable up to {longest:g} s",
        )


def of_filters(records: pd.DataFrame, target: Target) -> Iterator[Finding]:
    """The records of a user's own suite that `select` would have left out for their usable periods."""
    longest = max(periods_among([target.given, *target.amplitudes]).values(), default=0)
    if target.amplitudes and (unusable := is_unusable(records, longest)).any():
        yield Severity.CAUTION, f"the filters of {names(records, unusable)} leave too little motion at {longest:g} s"


def of_late_triggers(records: pd.DataFrame, remedy: str) -> Iterator[Finding]:
    if (late := is_late(records)).any():
        words = f"a late trigger cut off the start of {names(records, late)}, so the durations are too short"
        yield Severity.PROBLEM, f"{words}; {remedy}"
    if (unstated := records["late_trigger"].isna()).any():
        yield (
            Severity.UNCHECKED,
            f"whether {names(records, unstated)} began on time, as no table has a flag of late triggers",
        )


def of_regions(suite: Suite, any_kind: bool) -> Iterator[Finding]:
    """What is not known of a selected suite's kinds of earthquake. Wrong kinds are reported by `allocate`."""
    records, target = suite.records, suite.target
    if any_kind:
        yield _ANY_KIND
    for regional in () if any_kind else target.by_region:
        in_region = (records["region"] == regional.region).to_numpy()
        if set(regional.kinds) == set(KINDS) and in_region.any():
            yield (
                Severity.UNCHECKED,
                f"the kind of earthquake for the region {regional.region}, as the target does not state it",
            )
        elif CRUST in regional.kinds and (unstated := in_region & (records["kind"] == "")).any():
            yield (
                Severity.UNCHECKED,
                f"whether {names(records, unstated)} are crustal, which the catalogue does not say",
            )


def of_kinds(suite: Suite, kinds: pd.Series, any_kind: bool) -> Iterator[Finding]:
    """Whether a user's own suite has each region's kind of earthquake. `kinds` has one for each station, or ""."""
    if any_kind:
        yield _ANY_KIND
        return
    unstated = (kinds == "").sum()
    for regional, wanted in zip(suite.target.by_region, suite.regions["wanted"], strict=True):
        possible = unstated + sum(may_stand_for(kind, regional) for kind in kinds if kind)
        if possible < wanted / 2:
            should = f"{regional.region} should have {wanted} of the records"
            have = f"{should}, but {kind_words(regional)} ones are at most {possible}"
            yield Severity.PROBLEM, f"{have}; replace some, or accept any kind with --any-kind"
    if unstated:
        yield (
            Severity.UNCHECKED,
            f"the kind of earthquake of {unstated} records, which a list's column tectonic would tell",
        )


def names(records: pd.DataFrame, which: np.ndarray | pd.Series) -> str:
    """Some of the records by name, or all of many by their count."""
    chosen = records["record"].to_numpy()[np.asarray(which)].tolist()
    if len(chosen) == len(records) > 3:
        return f"all {len(chosen):,} records"
    return f"record{'s' * (len(chosen) > 1)} {first_few(chosen, _NAMED)}"
