"""The flags and the printing that `select` and `check-suite` share."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hazdur.base.errors import first_few
from hazdur.cli.output import Format, print_table, remark, say_last, show

if TYPE_CHECKING:
    import pandas as pd

    from hazdur.suites.result import Suite

StrictOption = Annotated[bool, typer.Option("--strict", help="Exit with status 1 if the suite is poor.")]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="A folder for the suite, its scores, its figure and its report.")
]
Suites = Mapping[str, "Suite"]  # by their given amplitudes
_MOST_DURATIONS = 2  # of more, as in a spectrum of durations, the terminal shows only the scores
_MOST_PERIODS = 10  # of more, it shows some evenly spaced ones, and the worst
_LONGEST_EVENT = 22


def made(make: Callable[[], Suites], output: Path | None, overwrite: bool, figures: bool = True) -> Suites:
    """Make some suites, keep their notes and doubts for the end, and write them if there is a folder."""
    from hazdur.suites.files import fill_folder, suite_folder
    from hazdur.suites.result import doubt_lines

    with suite_folder(output, overwrite) if output else nullcontext() as staged:
        suites = make()
        names = fill_folder(suites, staged, figures, output) if staged and output else []
    for given, suite in suites.items():
        whose = f"{given}: " if len(suites) > 1 else ""
        for line in doubt_lines(suite):
            remark(line if all(line in doubt_lines(other) for other in suites.values()) else whose + line)
        for note in suite.notes:
            remark(f"note: {whose}{note}", minor="region" in suite.records)  # of a user's own files, all matter
    if names:
        tops = dict.fromkeys("".join(name.partition("/")[:2]) for name in names)
        say_last(f"wrote {output}: {first_few(sorted(tops, key=lambda name: not name.endswith('.html')), 12)}")
    return suites


def print_suite(suite: "Suite") -> None:
    """For a reader: the verdict, the target, the records, and how each measure fares."""
    from hazdur.output.words import capitalised
    from hazdur.suites.result import heading_lines, verdict

    show(f"{capitalised(verdict(suite))}.")
    if suite.problems:
        show("The problems head the warnings below.")
    show()
    target, settings = heading_lines(suite)
    show(f"Target: {target}.")
    show(f"Models and settings: {settings}.")
    _print_basis(suite)
    _print_records(suite)
    _print_scores(suite)


def print_summary(suites: Suites) -> None:
    """For a reader: the verdict on several suites, and a row for each."""
    import pandas as pd

    from hazdur.output.words import listed, number_words
    from hazdur.records.names import units_of
    from hazdur.suites.result import mean_words

    poor = [given for given, suite in suites.items() if not suite.passes]
    outcome = f"POOR: {listed(poor)}" if poor else "Each passes the tests that could be made"
    first = next(iter(suites.values()))
    show(f"{len(suites)} suites of {len(first.records)} records, one for each given amplitude. {outcome}.")
    _print_basis(first)
    rows = []
    for given, suite in suites.items():
        duration, scales = _whole_scores(suite).loc[suite.target.durations[0]], suite.records["scale"]
        row = {"given": given, "level": f"{number_words(suite.target.level)} {units_of(given)}"}
        row["scales"] = f"{scales.min():.2f} to {scales.max():.2f}"
        row[f"{duration.name} (s)"] = number_words(duration["geomean"])
        row["target (s)"] = number_words(duration["target_geomean"])
        rows.append(row | {"problems": str(len(suite.problems)), "warnings": str(len(suite.cautions))})
    print_table(pd.DataFrame(rows), heading="Durations are geometric means. Choose one --given to list its records.")
    for given, suite in suites.items():
        if words := mean_words(suite):
            show(f"{given}: {words}.")


def _print_basis(suite: "Suite") -> None:
    """What was converted, and what is not claimed."""
    target = suite.target
    if not target.scaled_to_level:
        taken = "Your spectrum is taken as RotD100, and is not converted. " * (target.component == "rotd100")
        show(f"{taken}No code's compliance is claimed.")
    elif target.conversion:
        show(f"The target is converted from RotD50 to RotD100 by {target.conversion.source}.")
    elif target.component == "rotd100" and set(target.components) == {"RotD100"}:
        show("The target is RotD100 already, and is not converted.")


def _print_records(suite: "Suite") -> None:
    """Each region's records with their durations and percentiles; or else all, and what each region should have."""
    import pandas as pd

    from hazdur.output.words import number_words, shortened

    records, durations = suite.records, suite.target.durations
    durations = durations if len(durations) <= _MOST_DURATIONS else []
    table = records[["record"]].copy()
    if "event_name" in records:
        table["earthquake"] = [shortened(name, _LONGEST_EVENT) for name in records["event_name"]]
    for name, heading, form in (("magnitude", "M", ".1f"), ("distance", "km", ".0f"), ("scale", "scale", ".2f")):
        if name in records and records[name].notna().any():
            table[heading] = [format(value, form) if pd.notna(value) else "" for value in records[name]]
    for name in durations:
        table[f"{name} (s)"] = records[name].map(number_words)
        heading = "percentile" if len(durations) == 1 else f"{name} %"
        table[heading] = [f"{value:.0f}" if pd.notna(value) else "" for value in suite.percentiles(name)]
    if verticals := {trace.row for trace in suite.traces if trace.direction == "v"}:
        table["vertical"] = ["yes" if row in verticals else "no" for row in range(len(table))]
    empty = [name for name in ["earthquake"] if name in table and (table[name] == "").all()]
    table = table.drop(columns=empty)

    regions = suite.regions.to_dict("records") if suite.target.regions else []
    if "region" in records and regions:
        for row in (row for row in regions if row["records"]):
            heading = f"{row['region']}, {row['share']:.0%} of the hazard. Percentiles are within this region."
            print_table(table[records["region"] == row["region"]], heading=heading)
    elif durations or "region" in records:
        in_order = table.iloc[records[suite.target.durations[0]].to_numpy().argsort(kind="stable")]
        within = "those of its kind of earthquake, if that is stated" if regions else "the target"
        print_table(in_order, heading=f"The records. Percentiles (%) are within {within}.")
    if regions and "region" not in records:
        show(f"{wanted_words(suite).replace('of', 'Of', 1)}.")


def wanted_words(suite: "Suite") -> str:
    wanted = (f"{row['wanted']} from {row['region']}" for row in suite.regions.to_dict("records"))
    return f"of so many records, the target wants {', '.join(wanted)}"


def _whole_scores(suite: "Suite") -> "pd.DataFrame":
    return suite.scores[suite.scores["region"] == "all"].set_index("measure")


def _print_scores(suite: "Suite") -> None:
    """The measures that have a distribution, and then a spectrum that has none."""
    import numpy as np
    import pandas as pd

    from hazdur.output.words import number_words
    from hazdur.records.names import units_of

    scores, amplitudes = _whole_scores(suite), suite.target.amplitudes
    ratio = scores["geomean"] / scores["target_geomean"]
    some = ""
    if len(amplitudes) > _MOST_PERIODS:
        spaced = [amplitudes[place] for place in np.linspace(0, len(amplitudes) - 1, _MOST_PERIODS - 2).astype(int)]
        by_ratio = ratio[amplitudes].sort_values().index
        scores = scores[scores.index.isin([*suite.target.durations, *spaced, by_ratio[0], by_ratio[-1]])]
        some = f" Of {len(amplitudes)} periods, the weakest and strongest are among these."
    table = pd.DataFrame({"measure": [f"{name} ({units_of(name)})" for name in scores.index]}, scores.index)
    table["target"] = scores["target_geomean"].map(number_words)
    is_single = scores["target_sigma"] == 0
    distributed = table.assign(suite=scores["geomean"].map(number_words))
    for heading, name in (("target sigma", "target_sigma"), ("suite sigma", "sigma"), ("KS gap", "ks_distance")):
        distributed[heading] = [f"{value:.2f}" if pd.notna(value) else "none" for value in scores[name]]
    distributed = distributed.assign(passes=scores["passes"], finding=scores["finding"])
    heading = "Geometric means, sigmas of ln, and the Kolmogorov-Smirnov test." + some * (not is_single.any())
    print_table(distributed[~is_single], heading=heading, once=[] if scores["finding"].any() else ["finding"])
    if is_single.any():
        for heading, values in (("arithmetic", scores["mean_ratio"]), ("geometric", ratio[scores.index])):
            table[heading] = [f"{value:.1%}" if pd.notna(value) else "none" for value in values]
        print_table(table[is_single], heading=f"The suite's means over your spectrum.{some}")


def finish(suites: Suites, format: Format, strict: bool) -> None:
    """Give any verdict that the table could not hold. Each problem and caution has drawn a warning."""
    from hazdur.suites.result import verdict

    for given, suite in suites.items() if format is not Format.table else ():
        remark(f"{given}: " * (len(suites) > 1) + verdict(suite))
    if strict and not all(suite.passes for suite in suites.values()):
        raise typer.Exit(1)
