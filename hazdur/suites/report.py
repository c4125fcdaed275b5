"""The report of a suite: its verdict, its target, its records with their traces, and how to repeat it."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.output.captions import Caption, edition_of
from hazdur.output.drawing.lettering import literal
from hazdur.output.drawing.style import CHART_WIDTH, LINE_COLOURS, Figure, titled_figure
from hazdur.output.report import Report
from hazdur.output.words import capitalised, shortened
from hazdur.records.names import is_duration, units_of
from hazdur.suites.figures import suite_figure
from hazdur.suites.request import ALL
from hazdur.suites.result import Suite, Trace, heading_lines, shaking_words, verdict

_ABOUT_A_RECORD = {
    "record": "Record",
    "scale": "Scale",
    "event_name": "Earthquake",
    "station": "Station",
    "magnitude": "M",
    "distance": "Rrup (km)",
    "vs30": "Vs30 (m/s)",
}
_SCORES = {
    "stations": "Records",
    "geomean": "Geometric mean",
    "target_geomean": "Target's",
    "sigma": "Sigma of ln",
    "target_sigma": "Target's ",
    "ks_distance": "KS distance",
    "critical": "Critical distance",
}
_RECORDS_A_FIGURE, _MOST_DRAWN_RECORDS = 6, 48
_TRACE_STRETCHES = 400


def suite_report(suite: Suite) -> Report:
    site, models = heading_lines(suite)[:2]
    document = Report("A suite of records", capitalised(site), edition_of(suite.target.attrs))
    _verdict(document, suite)
    _target(document, suite)
    _records(document, suite)
    _tests(document, suite)
    _traces(document, suite)

    document.section("Inputs, and how to repeat it")
    document.paragraph(capitalised(models) + ".")
    document.repeat(suite.repeat)
    document.subsection("The inputs of the target")
    document.inputs(xr.Dataset(attrs=dict(suite.target.attrs)))
    document.signatures()
    return document


def _verdict(document: Report, suite: Suite) -> None:
    document.section("The verdict")
    document.answer(
        capitalised(verdict(suite)) + ".",
        "This compares the records with the target. It does not say that they comply with any building code.",
        is_poor=not suite.passes,
    )
    findings = {
        "Problems": suite.problems,
        "Warnings": suite.cautions,
        "Warnings of the target": suite.target.warnings,
        "What was not checked": suite.unchecked,
        "Notes": suite.notes,
    }
    for heading, lines in findings.items():
        if lines:
            document.subsection(heading)
            document.items(lines, are_warnings=heading != "Notes")


def _target(document: Report, suite: Suite) -> None:
    target = suite.target
    document.section("The target")
    spectrum = "" if target.scaled_to_level else " Its spectrum is your own."
    document.paragraph(f"It describes the shaking at the site when {shaking_words(target)}.{spectrum}")
    rows = []
    counts = suite.regions.set_index("region")
    for regional in target.by_region:
        for name in target.durations:
            of_region = counts.loc[regional.region] if regional.region in counts.index else counts.iloc[0]
            row = {"Region": regional.region if target.regions else of_region.name, "Duration": name}
            row |= {"Share (%)": round(100 * regional.share, 1), "Records wanted": int(of_region["wanted"])}
            row |= {"Records chosen": int(of_region["records"])} if "records" in of_region else {}
            seconds = regional.marginals[name].quantile(np.array([0.16, 0.5, 0.84]))
            rows.append(
                row | dict(zip(("16th percentile (s)", "Median (s)", "84th percentile (s)"), seconds, strict=True))
            )
    document.table(pd.DataFrame(rows), "The durations of the target.", keys=2)
    caption = "The records against the target, which is black. Dashes are the targets of single regions."
    document.figure(
        _upright(suite_figure(suite)), caption if target.regions else "The records against the target, in black."
    )


def _upright(figure: Figure) -> Figure:
    """A figure with its panels in as few columns as a page needs."""
    columns = min(len(figure.axes), 2 if len(figure.axes) <= 6 else 3)
    rows = -(-len(figure.axes) // columns)
    grid = figure.add_gridspec(rows, columns)
    for place, axes in enumerate(figure.axes):
        axes.set_subplotspec(grid[place])
    figure.body_height = 0.8 + min(3.2 * rows, 10.5)
    return figure


def _records(document: Report, suite: Suite) -> None:
    records = suite.records.reset_index(drop=True)
    document.section("The records")
    known = [name for name in _ABOUT_A_RECORD if name in records and records[name].replace("", None).notna().any()]
    table = records[known].rename(columns=_ABOUT_A_RECORD)
    if suite.target.regions and "region" in records:
        table["Region"] = records["region"]
    for name in suite.target.durations:
        table[f"{name} (s)"] = records[name]
    if len(suite.target.durations) == 1:
        table["Its percentile"] = suite.percentiles(name).round()
    table.insert(0, "No.", records.index + 1)
    document.table(
        table, "The records. suite.csv has their spectra too, and each percentile within its own region.", keys=2
    )


def _tests(document: Report, suite: Suite) -> None:
    document.section("What was checked")
    document.paragraph(
        f"Each measure has a Kolmogorov-Smirnov (KS) test at the {100 * suite.significance:g}% level, which it passes",
        "if its distance from the target is below the critical one. The last column says what the tests of its mean,",
        "its sigma and its tails found. Few records make a weak test.",
    )
    scores = suite.scores[suite.scores["region"] == ALL]
    table = scores[list(_SCORES)].rename(columns=_SCORES)
    units = ["s" if is_duration(name) else units_of(name) for name in scores["measure"]]
    table.insert(0, "Measure", scores["measure"] + [f" ({unit})" for unit in units])
    outcome = np.where(scores["ks_distance"].isna(), "no KS test", np.where(scores["passes"], "passes", "fails"))
    findings = scores["finding"].fillna("")
    if not suite.target.scaled_to_level:
        table["Mean over target"] = scores["mean_ratio"].where(scores["target_sigma"] == 0)
    table["Finding"] = findings.where(findings != "", outcome)
    document.table(table, "The whole suite against the target. scores.csv has each region too.")


def _traces(document: Report, suite: Suite) -> None:
    document.section("The traces")
    in_order = sorted(suite.traces or suite.checked_traces, key=lambda trace: trace.row)
    by_record = [list(traces) for _, traces in groupby(in_order, key=lambda trace: trace.row)]
    if not by_record:
        document.paragraph("No accelerograms came with these records, so there are no traces to show.")
    elif (shown := min(len(by_record), _MOST_DRAWN_RECORDS)) < len(suite.records):
        document.paragraph(f"Traces are shown for {shown} of the {len(suite.records)} records.")
    for start in range(0, min(len(by_record), _MOST_DRAWN_RECORDS), _RECORDS_A_FIGURE):
        some = by_record[start : start + _RECORDS_A_FIGURE]
        caption = "Acceleration in g, as scaled, with each trace's peak. The scales are the same within a row."
        if any(trace.direction == "v" for traces in some for trace in traces):
            caption += " A vertical, v, has the scale of its horizontals, and is matched to nothing."
        document.figure(_trace_figure(suite, some), caption)


def _trace_figure(suite: Suite, by_record: Sequence[Sequence[Trace]]) -> Figure:
    """A row for each record, and a column for each of its components."""
    columns = max(map(len, by_record))
    title = f"Acceleration in g of the records for {heading_lines(suite)[0]}"
    figure = titled_figure(CHART_WIDTH, 0.3 + 1.05 * len(by_record), title, Caption())
    panels = figure.subplots(len(by_record), columns, squeeze=False)
    for row, traces in zip(panels, by_record, strict=True):
        name = f"{traces[0].row + 1}: {shortened(str(suite.records['record'].iloc[traces[0].row]), 72 // columns - 8)}"
        peaks = [float(np.abs(trace.acceleration).max()) for trace in traces]
        seconds, limit = max(len(trace.acceleration) * trace.dt for trace in traces), 1.1 * max(peaks) or 1
        for axes, trace, peak in zip(row, traces, peaks, strict=False):
            axes.plot(*_outline(trace), color=LINE_COLOURS[0], linewidth=0.5)
            axes.set(xlim=(0, seconds), ylim=(-limit, limit))
            axes.set_title(literal(f"{name}, {trace.direction}, {peak:.3g} g"), fontsize=8.5, loc="left", pad=2, y=1)
            axes.tick_params(labelsize=8)
        for axes in row[len(traces) :]:
            axes.set_visible(False)
    figure.supxlabel("Time (s)", fontsize=9)
    return figure


def _outline(trace: Trace) -> tuple[np.ndarray, np.ndarray]:
    """The times and values of the lowest and highest sample in each short stretch, which keeps every peak."""
    step = -(-len(trace.acceleration) // _TRACE_STRETCHES)
    stretches = np.pad(trace.acceleration, (0, -len(trace.acceleration) % step), "edge").reshape(-1, step)
    starts = step * np.arange(len(stretches))
    kept = np.union1d(starts + stretches.argmin(1), starts + stretches.argmax(1))
    return kept * trace.dt, trace.acceleration[kept]
