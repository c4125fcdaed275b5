"""A suite of records against its target: the spectra, and the distribution of each duration."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hazdur.base.errors import first_few
from hazdur.output.captions import Caption, Rank, edition_of, model_forms
from hazdur.output.drawing.charts import distribution_axes
from hazdur.output.drawing.lettering import literal
from hazdur.output.drawing.style import CHART_WIDTH, LINE_COLOURS, Figure, plain_log_ticks, titled_figure
from hazdur.output.words import capitalised, shortened
from hazdur.records.names import frequency_of, period_of, periods_among
from hazdur.suites.request import ALL, ROTD100
from hazdur.suites.result import Suite, location_words, report_lines, shaking_words, verdict
from hazdur.suites.target import RegionTarget

_RECORDS, _BAND = LINE_COLOURS[1], "0.88"
_REGION_COLOURS = (LINE_COLOURS[0], *LINE_COLOURS[2:6], LINE_COLOURS[7])


def suite_figure(suite: Suite) -> Figure:
    """Draw what `hazdur.select` or `hazdur.check_records` returned: its spectra and durations against the target.

    Parameters:
        suite: the records with their scores and their target.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    target = suite.target
    has_spectra = bool(periods_among(target.amplitudes))
    count = has_spectra + len(target.durations)
    columns = min(count, 4)
    rows = math.ceil(count / columns)
    width, height = (max(5.0 * columns, CHART_WIDTH), 4.9) if rows == 1 else (3.3 * columns, 2.7 * rows + 0.8)
    title = f"Records against the target given {shaking_words(target)}"
    figure = titled_figure(width, height, title, _caption(suite))
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    colours = {
        regional.region: _REGION_COLOURS[k % len(_REGION_COLOURS)] for k, regional in enumerate(_shown_regions(suite))
    }
    if has_spectra:
        _spectra(panels.pop(0), suite, colours)
    for axes, name in zip(panels, target.durations, strict=True):
        _durations(axes, suite, name, colours)
    panels[0].set_ylabel("Probability of this or less")

    handles = max((axes.get_legend_handles_labels()[0] for axes in panels), key=len)  # some may have no records
    for row in suite.regions[suite.regions["region"].isin(list(colours))].to_dict("records"):
        counted = _record_words(row["records"]) if "records" in row else f"{row['wanted']} wanted"
        label = literal(f"{shortened(row['region'], 30)}: {row['share']:.0%}, {counted}")
        handles.append(Line2D([], [], color=colours[row["region"]], linestyle="--", label=label))
    figure.legend(handles=handles, loc="outside lower center", ncols=3 if width > 9 else 2, frameon=False, fontsize=9)
    return figure


def _caption(suite: Suite) -> Caption:
    """The verdict, where the records are from, and the first problem. The figure's file has the whole report."""
    about = suite.target.about
    name = shortened(str(about.get("site_name", "")), 40) or (
        f"Site {about['site']}" if "site" in about else "One site"
    )
    details = {"Report": "\n".join(report_lines(suite))}
    caption = Caption(edition=edition_of(suite.target.attrs), details=details)
    caption = caption.adding(f"{name}{location_words(suite.target)}.", f"{name}.", rank=Rank.ESSENTIAL)
    if "catalogue" in suite.records:
        catalogues = first_few(suite.records["catalogue"].unique().tolist(), 4)
        caption = caption.adding(*(f"Records from {shortened(catalogues, width)}." for width in (200, 50)))
    caption = caption.adding(capitalised(verdict(suite)) + ".", rank=Rank.ESSENTIAL)
    for problem in [*suite.problems, *suite.cautions][:1]:
        caption = caption.adding(capitalised(problem) + ".", "Its report lists them.")
    models = model_forms("Duration", str(suite.target.attrs.get("models", "")))
    return caption.adding(*models)


def _record_words(count: int) -> str:
    return "1 record" if count == 1 else f"{count} records"


def _shown_regions(suite: Suite) -> list[RegionTarget]:
    wanted = suite.regions.set_index("region")["wanted"]
    return [regional for regional in suite.target.regions if wanted[regional.region]]


def _spectra(axes: Axes, suite: Suite, colours: dict[str, str]) -> None:
    """Each record, their median, and the target's median with its 16th to 84th percentiles."""
    target, records = suite.target, suite.records
    names = periods_among([*target.amplitudes, *[target.given] * (target.scaled_to_level and target.given in records)])
    names = dict(sorted(names.items(), key=lambda item: item[1]))
    periods = list(names.values())

    def ordinates(regional: RegionTarget, chance: float | None = None) -> list[float]:
        """The median, or a quantile. At the given period there is only the level."""
        marginals = [regional.marginals.get(name) for name in names]
        return [
            target.level if marginal is None else marginal.quantile(chance) if chance else np.exp(marginal.mean)
            for marginal in marginals
        ]

    axes.fill_between(periods, ordinates(target.whole, 0.16), ordinates(target.whole, 0.84), color=_BAND)
    spectra = records[list(names)]
    for region, spectrum in zip(records.get("region", [""] * len(records)), spectra.to_numpy(), strict=True):
        axes.plot(periods, spectrum, color=colours.get(region, "0.45"), linewidth=0.5, alpha=0.55)
    for regional in _shown_regions(suite) if target.scaled_to_level else ():
        axes.plot(periods, ordinates(regional), color=colours[regional.region], linestyle="--", linewidth=1.6)
    axes.plot(periods, ordinates(target.whole), color="black", linewidth=2, marker="." if len(periods) < 3 else "")
    is_code = all(target.whole.marginals[name].sigma == 0 for name in target.amplitudes)
    axes.plot(periods, spectra.mean() if is_code else np.exp(np.log(spectra).mean()), color=_RECORDS, linewidth=2)
    if target.scaled_to_level and (period := period_of(target.given)):
        axes.plot(period, target.level, "o", color="black")
    title = "Spectra and their mean" if is_code else "Spectra and medians; the target's 16-84% is grey"
    if target.min_mean:
        axes.plot(periods, target.min_mean * np.array(ordinates(target.whole)), color="black", linestyle=":")
        title += f"; dotted, {100 * target.min_mean:g}%" + " of your spectrum" * is_code
    label = "Spectral acceleration, RotD100 (g)" if target.component == ROTD100 else "Spectral acceleration (g)"
    axes.set(xscale="log", yscale="log", xlabel="Period (s)", ylabel=label)
    axes.set_title(title, fontsize=9)
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    axes.grid(color="0.9")


def _durations(axes: Axes, suite: Suite, name: str, colours: dict[str, str]) -> None:
    """The records' distribution against the target's and its Kolmogorov-Smirnov bounds."""
    marginal = suite.target.whole.marginals[name]
    score = suite.scores[(suite.scores["region"] == ALL) & (suite.scores["measure"] == name)].iloc[0]
    seconds, cdf = marginal.values[1:], marginal.cdf[1:]
    axes.plot(seconds, cdf, color="black", linewidth=2, label="target")
    low, high = np.clip(cdf - score["critical"], 0, 1), np.clip(cdf + score["critical"], 0, 1)
    axes.fill_between(seconds, low, high, color=_BAND, label=f"Kolmogorov-Smirnov bounds at {suite.significance:.0%}")
    distribution_axes(axes)
    for regional in _shown_regions(suite):
        in_region = regional.marginals[name]
        axes.plot(
            in_region.values[1:], in_region.cdf[1:], color=colours[regional.region], linestyle="--", linewidth=1.2
        )
    known = suite.records[suite.records[name].notna()].sort_values(name)
    words = "not measurable"
    if len(known):
        _steps(axes, known, name, colours)
        words = f"largest gap {score['ks_distance']:.2f}, p = {score['p_value']:.2g}"
    shown = f"{frequency:g} Hz" if (frequency := frequency_of(name)) else name
    axes.set_title(f"{shown}: {_record_words(score['stations'])}, {words}", fontsize=8.5)
    axes.set_xlabel("Duration (s)")


def _steps(axes: Axes, records: pd.DataFrame, name: str, colours: dict[str, str]) -> None:
    values = records[name].to_numpy()
    low, high = axes.get_xlim()
    positive = values[values > 0]
    axes.set_xlim(positive.min(initial=low * 1.1) / 1.1, positive.max(initial=high / 1.1) * 1.1)
    steps = np.arange(len(values) + 1) / len(values)
    axes.step([1e-3, *np.maximum(values, 1e-3), 1e5], [*steps, 1], where="post", color=_RECORDS, label="records")
    if colours and "region" in records:
        axes.scatter(
            values, steps[1:] - 0.5 / len(values), 16, [colours[region] for region in records["region"]], zorder=3
        )
