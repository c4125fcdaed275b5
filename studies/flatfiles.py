"""Every model of significant duration against observed durations: `python studies/flatfiles.py [FIGURE]`.

It reads its tables from $HAZDUR_DATA, writes those of docs/validation-records.md, and draws its figure.
"""

import math
import re
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from observed import whole_nga_west2, write_table
from public_data import DATA
from spatial_range import Earthquake, correlation_by_distance, exponential, fit_variogram, most_likely_range

import hazdur
from hazdur.base.names import engine_spelling
from hazdur.models.correlation import spatial as du_ning_2021
from hazdur.models.model import Model
from hazdur.output.drawing.style import new_figure, save
from hazdur.plugin import engine_model
from hazdur.records.flatfiles import record_table
from hazdur.records.residuals.statistics import fit_event_terms
from hazdur.records.residuals.table import read_flatfile, where

SELECTION = ["mag>=4.5", "rrup_km<=300"]
NEW_ZEALAND = {"crust": "crustal", "interface": "interface", "slab": "slab"}  # each setting as the table spells it
TABLE_EDGES = {"magnitude": (4.5, 5.5, 6.5, 9), "rupture_distance": (0, 30, 100, 301)}
FIGURE_EDGES = {"magnitude": (4.5, 5, 5.5, 6, 6.5, 7, 9), "rupture_distance": (0, 10, 20, 40, 70, 120, 200, 301)}
FEWEST_RECORDS, FEWEST_EVENTS = 20, 3  # in a bin
STRONG = 0.05  # g
FEWEST_LOCATED = 30  # records of an earthquake, for the spatial fit
COLOURS = {"AfshariStewart2016Japan": "navy", "Afshari": "C0", "PinillaRamos2024": "C2", "Kempton": "C3"}
COLOURS |= {"Abrahamson": "C4", "Bahrampouri": "C6", "Bommer": "C5", "VanHoutte": "C8", "Wang": "C9"}
COLOURS |= {"Aristeidou": "C1", "PinillaRamos, new_zealand": "black", "PinillaRamos, japan": "0.6"}
DISTANCES = (5, 10, 20, 50)  # km
HEADING = ["data", "model", "records / earthquakes", "D5-75: bias", "τ, φ", "spread", "M < 5.5", "M 5.5-6.5", "M ≥ 6.5"]
HEADING += ["under 30 km", "30-100 km", "over 100 km", "D5-95: bias", "spread"]
CORRELATION = f"correlation at {', '.join(map(str, DISTANCES))} km"
SPATIAL_HEADING = ["residuals", "earthquakes", "variogram: range (km)", "nugget", CORRELATION]
SPATIAL_HEADING += ["likelihood: range (km)", CORRELATION]


@dataclass(frozen=True)
class Candidate:
    """A row of the table. Only with `basin` is the model given z1pt0."""

    label: str
    model: Model
    basin: bool = False


def nga_west2() -> record_table.Table:
    """The whole table. It has no basin depths and no depth of rupture, so those come from a smaller one."""
    whole = whole_nga_west2().filter(regex="^(?!file_|event_id|listed_|corrected)")
    depths = pd.read_csv(DATA / "flatfiles" / "nga_west2.csv")[["rsn", "ztor_km", "z1pt0_m", "z2pt5_m"]]
    with tempfile.TemporaryDirectory() as folder:
        whole.merge(depths, how="left", on="rsn").to_csv(Path(folder, "nga_west2.csv"), index=False)
        return record_table.read_record_table(Path(folder, "nga_west2.csv"))


def tables() -> dict[str, record_table.Table]:
    new_zealand = record_table.read_record_table(DATA / "flatfiles" / "new_zealand.csv")
    found = {"NGA-West2": where(nga_west2(), SELECTION)}
    for setting, spelt in NEW_ZEALAND.items():
        conditions = [*SELECTION, "late_trigger=0", f"tectonic={spelt}"]
        found[f"New Zealand {setting}"] = where(new_zealand, conditions)
    return found


def candidates(data: str) -> list[Candidate]:
    def engines(*names: str) -> list[Candidate]:
        return [Candidate(f"{name} (engine)", engine_model(name)) for name in names]

    afshari = Candidate("AfshariStewart2016", hazdur.AfshariStewart2016())
    if "interface" in data or "slab" in data:
        kind = hazdur.PinillaRamosSlab if "slab" in data else hazdur.PinillaRamosInterface
        ours = [Candidate(f"{kind.__name__}, {region}", kind(region=region)) for region in ("new_zealand", "japan")]
        return [*ours, *engines(f"BahrampouriEtAldm2021{'SSlab' if 'slab' in data else 'SInter'}"), afshari]
    others = (hazdur.PinillaRamos2024, hazdur.KemptonStewart2006, hazdur.AbrahamsonSilva1996)
    return [
        afshari,
        Candidate("AfshariStewart2016, z1.0", afshari.model, basin=True),
        *(Candidate(kind.__name__, kind()) for kind in others),
        Candidate("AfshariStewart2016Japan, z1.0 (engine)", engine_model("AfshariStewart2016Japan"), basin=True),
        *engines("BahrampouriEtAldm2021Asc", "BommerEtAl2009RSD", "VanHoutteEtAl2018RSD", "WangEtAl2025"),
        *(engines("AristeidouEtAl2024Geomean") if data == "NGA-West2" else []),  # it needs z2.5
    ]


def residuals(table: record_table.Table, candidate: Candidate, duration: str) -> xr.Dataset | None:
    """The residuals with their magnitudes and distances; None if the model does not give this duration."""
    if engine_spelling(duration) not in candidate.model.imts:
        return None
    model = candidate.model.with_options(duration=duration)
    cells = dict(table.cells)
    if not candidate.basin:
        del cells["z1pt0"]
    cells["rx"] = [cell and f"-{cell}" for cell in cells["rjb"]]  # the flatfiles have no Rx; this is the footwall's
    rows = read_flatfile(record_table.Table(table.source, cells, table.rows), model)
    result = hazdur.residuals(rows.observed, model, event=rows.events, **rows.inputs)
    columns = pd.DataFrame(table.cells, table.rows).loc[result.row.values]
    wanted = ("magnitude", "rupture_distance", "sta_lon", "sta_lat", "pga_g")
    return result.assign({name: ("record", pd.to_numeric(columns[name]).values) for name in wanted})


def in_bins(result: xr.Dataset, name: str, edges: tuple[float, ...]) -> np.ndarray:
    """For each bin: the median of the input, and the bias and total scatter of a fit to its records alone."""
    found = np.full((len(edges) - 1, 3), np.nan)
    bins = np.digitize(result[name].values, edges) - 1
    for number in range(len(found)):
        inside = bins == number
        events = result.event.values[inside]
        if inside.sum() >= FEWEST_RECORDS and len(set(events)) >= FEWEST_EVENTS:
            fit = fit_event_terms(result.ln_residual.values[inside], events)
            found[number] = np.median(result[name].values[inside]), fit.bias, math.hypot(fit.tau, fit.phi)
    return found


def signed(value: float) -> str:
    return f"{round(value, 2) + 0.0:+.2f}"


def table_row(label: str, short: xr.Dataset, long: xr.Dataset | None) -> list[str]:
    cells = [label, f"{short['count'].item():,} / {short.events.item()}"]
    cells.append(f"{signed(short.ln_bias.item())} ± {short.ln_bias_error.item():.2f}")
    cells += [f"{short.tau.item():.2f}, {short.phi.item():.2f}", f"{short.score_std.item():.2f}"]
    for name, edges in TABLE_EDGES.items():
        bins = in_bins(short, name, edges)
        cells += ["" if np.isnan(bias) else f"{signed(bias)} ({scatter:.2f})" for _, bias, scatter in bins]
    if long is None:
        cells += ["", ""]
    else:
        scatter = math.hypot(long.tau.item(), long.phi.item())
        cells += [f"{signed(long.ln_bias.item())} ({scatter:.2f})", f"{long.score_std.item():.2f}"]
    return cells


def strong_and_all(results: dict[str, xr.Dataset]) -> list[str]:
    """The bias for small earthquakes, on all their records and on the strong ones alone."""
    rows = []
    for label in ("AfshariStewart2016", "PinillaRamos2024", "KemptonStewart2006"):
        result = results[label]
        small = result.magnitude.values < TABLE_EDGES["magnitude"][1]
        for words, mask in (("all", small), ("strong", small & (result.pga_g.values > STRONG))):
            bias = fit_event_terms(result.ln_residual.values[mask], result.event.values[mask]).bias
            rows.append(f"{label}, below M 5.5, {words}: {mask.sum():,} records, bias {signed(bias)}")
    return rows


def earthquakes(result: xr.Dataset) -> list[Earthquake]:
    frame = result[["sta_lon", "sta_lat", "ln_residual", "within_event"]].to_dataframe().dropna()
    groups = [group for _, group in frame.groupby("event") if len(group) >= FEWEST_LOCATED]
    return [
        Earthquake.at(g.sta_lon.values, g.sta_lat.values, g.ln_residual.values, g.within_event.values) for g in groups
    ]


def spatial_row(label: str, quakes: list[Earthquake]) -> list[str]:
    nugget, reach = fit_variogram(quakes)
    generator = np.random.default_rng(1)
    resampled = [[quakes[k] for k in generator.integers(len(quakes), size=len(quakes))] for _ in range(200)]
    low, high = np.quantile([fit_variogram(sample)[1] for sample in resampled], [0.05, 0.95])
    likely_nugget, likely_reach = most_likely_range(quakes)
    cells = [label, str(len(quakes)), f"{reach:.0f} ({low:.0f}-{high:.0f})", f"{nugget:.2f}"]
    cells.append(", ".join(f"{exponential(h, nugget, reach):.2f}" for h in DISTANCES))
    cells += [f"{likely_reach:.0f}", ", ".join(f"{exponential(h, likely_nugget, likely_reach):.2f}" for h in DISTANCES)]
    return cells


def draw(results: dict[str, dict[str, xr.Dataset]], path: Path) -> None:
    figure = new_figure(13, 13.5)
    grid = figure.subplots(5, len(results), sharey="row")
    for column, (data, by_model) in enumerate(results.items()):
        grid[0, column].set_title(data)
        for label, result in by_model.items():
            style = _style(label)
            for row, (name, edges) in zip((0, 2), FIGURE_EDGES.items(), strict=True):
                middle, bias, scatter = in_bins(result, name, edges).T
                grid[row, column].plot(middle, bias, **style)
                grid[row + 1, column].plot(middle, scatter, **style)
        for row in (0, 1):
            grid[row, column].set(xlabel="magnitude", xlim=(4.5, 8))
            grid[row + 2, column].set(xlabel="rupture distance (km)", xscale="log", xlim=(4, 300))
            grid[row + 2, column].set_xticks([5, 10, 30, 100, 300], ["5", "10", "30", "100", "300"])
            grid[2 * row, column].axhline(0, color="0.2", linewidth=0.8)
        _draw_correlation(grid[4, column], earthquakes(next(iter(by_model.values()))))
    for row, label in enumerate(["bias (ln)", "scatter (ln)"] * 2 + ["within-event correlation"]):
        grid[row, 0].set_ylabel(label)
    handles = {line.get_label(): line for axes in grid[1] for line in axes.get_lines()}
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    figure.suptitle("D5-75: ln(observed / median), with event terms separated. Above 0 the model is too short")
    save(figure, path, overwrite=True)


def _style(label: str) -> dict[str, object]:
    """A colour for each family of models. The engine's are dashed, and those given z1.0 dotted."""
    name = re.sub(r"Interface|SInter|SSlab|Slab|Asc", "", label)
    colour = next(colour for start, colour in COLOURS.items() if name.startswith(start))
    line = ":" if "z1.0" in name else "--" if "engine" in name else "-"
    return {"label": name, "color": colour, "linestyle": line, "linewidth": 1.2, "marker": "o", "markersize": 3}


def _draw_correlation(axes, quakes: list[Earthquake]) -> None:
    distances = np.linspace(0.5, 100, 200)
    axes.plot(distances, du_ning_2021.correlation(distances, "RSD575"), color="0.2", label="Du and Ning")
    if len(quakes) >= FEWEST_EVENTS:
        middles, correlations, _ = correlation_by_distance(quakes)
        axes.plot(middles, correlations, "o", color="C3", markersize=3, label="default model's residuals")
        axes.plot(distances, exponential(distances, *fit_variogram(quakes)), color="C3", label="variogram fit")
    else:
        axes.text(0.5, 0.7, "too few earthquakes", transform=axes.transAxes, ha="center", color="0.4")
    axes.axhline(0, color="0.2", linewidth=0.8)
    axes.set(xlabel="separation (km)", xlim=(0, 100))
    axes.legend(frameon=False, fontsize="small")


def main() -> int:
    if not DATA.is_dir():
        print(f"{DATA} is absent; set HAZDUR_DATA", file=sys.stderr)
        return 2
    warnings.simplefilter("ignore")
    results: dict[str, dict[str, xr.Dataset]] = {}
    rows, spatial = [HEADING], [SPATIAL_HEADING]
    for data, table in tables().items():
        for place, candidate in enumerate(candidates(data)):
            short, long = (residuals(table, candidate, duration) for duration in ("D5-75", "D5-95"))
            results.setdefault(data, {})[candidate.label] = short
            rows.append([data, *table_row(candidate.label, short, long)])
            if place == 0 and len(earthquakes(short)) >= FEWEST_EVENTS:
                spatial += [spatial_row(f"{data}, D5-75", earthquakes(short))]
                spatial += [spatial_row(f"{data}, D5-95", earthquakes(long))]
    for duration, reach in (("D5-75", "about 150"), ("D5-95", "")):
        published = ", ".join(f"{du_ning_2021.correlation(h, engine_spelling(duration)):.2f}" for h in DISTANCES)
        spatial.append([f"Du and Ning (2021), {duration}", "", "", "", "", reach, published])
    write_table("significant-duration-against-records", rows)
    write_table("spatial-correlation", spatial)
    print(*strong_and_all(results["NGA-West2"]), sep="\n")
    if sys.argv[1:]:
        draw(results, Path(sys.argv[1]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
