"""report.html: one file in which to explore a result, with no network and no server."""

import base64
import html
import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from hazdur._version import __version__
from hazdur.base.errors import HazdurError
from hazdur.output.captions import Rank
from hazdur.output.charts import Chart, Series
from hazdur.output.drawing import basemap, colours
from hazdur.output.drawing.basemap import Basemap
from hazdur.output.drawing.colours import Scale
from hazdur.output.drawing.style import LINE_COLOURS
from hazdur.output.facts import full_record, warnings_of
from hazdur.output.geography import CREDIT
from hazdur.output.grid import SiteGrid
from hazdur.output.kind import ResultKind
from hazdur.output.map_layer import MOSTLY, MapLayer, chosen
from hazdur.output.page.choices import layer_choices
from hazdur.output.sites import Sites
from hazdur.output.words import capitalised, shortened

_LONGEST, _MOST_WARNINGS = 2000, 100
_BYTES = 12_000_000  # for the sites' data; Plotly.js takes 5 MB of the 20, and the geography up to 2
_MOST_SITES = 20_000
_MOST_POINTS, _FEWEST_POINTS = 110, 14  # on a curve
_MOST_VERTICES = 25_000  # of one kind of line
_LONGEST_NAME = 2000
_BASE64 = 4 / 3
_LEAST_LOG, _LOG_STEP = -20.0, 20.0 / 65534  # probabilities are kept as 16 bits of their logarithm


def result_page(kind: ResultKind, result: xr.Dataset, command: str) -> bytes:
    """The page of a result. Users' text reaches it only escaped, or as JSON that its script shows as text."""
    content, thinning = _fitted_content(kind, result)
    meaning = zip(("What it means", "What it does not mean"), kind.meaning(result), strict=True)
    stated = {"Sites": Sites.of(result).summary(), **full_record(result)}
    warned = warnings_of(result)
    if len(warned) > _MOST_WARNINGS:
        warned = [*warned[:_MOST_WARNINGS], f"{len(warned) - _MOST_WARNINGS:,} more are in the NetCDF file."]
    none = "None." if "warnings" in result.attrs else "This result has no record of its warnings."
    parts = {
        "command": command,
        "heading": kind.heading,
        "title": _text(result.attrs.get("title", "")),
        "thinning": "".join(f'<p class="notice">{_text(line)}</p>' for line in thinning),
        "meaning": "".join(f"<h2>{name}</h2><p>{_text(text)}</p>" for name, text in meaning),
        "warnings": "".join(f"<li>{_text(line)}</li>" for line in warned or [none]),
        "facts": "".join(f"<dt>{_text(name)}</dt><dd>{_text(text)}</dd>" for name, text in stated.items()),
        "credit": f"hazdur {__version__}. {CREDIT}, LGPL. Drawn with Plotly.js, MIT licence.",
        "content": json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "plotly": _plotly(),
        "style": _asset("page.css"),
        "script": _asset("page.js"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _asset("page.html")).encode(errors="replace")


def _text(text: object) -> str:
    return html.escape(shortened(str(text), _LONGEST))


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _plotly() -> str:
    """Plotly.js, from the Python package, which need not be imported for it."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise HazdurError("report.html needs the package plotly; install it with pip, or pass --no-figures")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _fitted_content(kind: ResultKind, result: xr.Dataset) -> tuple[dict[str, Any], list[str]]:
    """What the page shows, and a sentence for each way in which it was thinned."""
    place = result["lon"].dims[0]
    count = result.sizes[place]
    one = result.isel({place: [0]})
    names = [shortened(name, _LONGEST_NAME) for name in Sites.of(result).names]
    fixed = 50 + len(json.dumps(names).replace("<", "\\u003c")) / count + len(kind.map_layers(one)) * 4 * _BASE64
    charts = kind.site_charts(one, kind.map_layers(one))

    def site_bytes(points: int) -> float:
        return fixed + sum(_size(_coarser(chart, points)) for chart in charts) * _BASE64

    points, notes = _MOST_POINTS, []
    while points > _FEWEST_POINTS and min(count, _MOST_SITES) * site_bytes(points) > _BYTES:
        points = math.ceil(points / 2)
    if site_bytes(points) < site_bytes(_MOST_POINTS):
        notes.append(f"To keep this page small, its curves have at most {points} points. The NetCDF file has them all.")
    most_sites = max(min(_MOST_SITES, int(_BYTES / site_bytes(points))), 1)
    if count > most_sites:
        result = result.isel({place: _spread_sites(Sites.of(result), most_sites)})
        notes.append(
            f"This page is thinned: it shows {result.sizes[place]:,} of the {count:,} sites, and may miss the highest "
            "value. The other files have them all."
        )
    return _content(kind, result, points), notes


def _spread_sites(sites: Sites, most_sites: int) -> np.ndarray:
    """At most `most_sites` sites: of a grid, every few along every few rows."""
    if SiteGrid.of(sites.lon, sites.lat) is None:
        return np.arange(0, len(sites), math.ceil(len(sites) / most_sites))
    row = np.unique(sites.lat.round(4), return_inverse=True)[1]
    order = np.lexsort((sites.lon, row))
    column = np.arange(len(order)) - np.searchsorted(row[order], row[order])
    step = 2
    while len(kept := order[(row[order] % step == 0) & (column % step == 0)]) > most_sites:
        step += 1
    return np.sort(kept)


def _content(kind: ResultKind, result: xr.Dataset, points: int) -> dict[str, Any]:
    ground, maps = Basemap(result), [layer for layer in kind.map_layers(result) if not layer.was_asked]
    sites = ground.sites
    charts = [_coarser(chart, points) for chart in kind.site_charts(result, maps)]
    geography = ground.geography
    one_of_each = {"floor" in layer.tags: layer for layer in maps}  # only a layer's floor changes its caption
    bases = {has_floor: _basis(kind, result, layer) for has_floor, layer in one_of_each.items()}
    return {
        "sites": {
            "number": sites.number.tolist(),
            "name": [shortened(name, _LONGEST_NAME) for name in sites.names],
            "lon": sites.lon.astype(float).round(5).tolist(),
            "lat": sites.lat.astype(float).round(5).tolist(),
            "vs30": None if sites.vs30 is None else sites.vs30.round().astype(int).tolist(),
            "few": sites.are_few,
        },
        "extent": [float(edge) for edge in ground.extent],
        "aspect": ground.aspect,
        "grid": ground.grid and _grid(ground.grid),
        "water": _lines(geography.water),
        "has_land": geography.has_land,
        "lines": {
            "coasts": _lines(geography.coasts),
            "borders": _lines(geography.borders),
            "states": _lines(geography.states),
            "faults": _lines(ground.faults),
        },
        "colours": {"land": basemap.LAND, "sea": basemap.SEA, "veil": basemap.SEA_OPACITY, "lines": LINE_COLOURS},
        "special": {"zero": colours.ZERO, "missing": colours.MISSING, "mostly": 100 * MOSTLY},
        "logarithm": {"least": _LEAST_LOG, "step": _LOG_STEP},
        "layers": [_layer(layer, maps, charts) | {"basis": bases["floor" in layer.tags]} for layer in maps],
        "choices": list(layer_choices(maps).items()),
        "first": maps.index(chosen(maps)),
        "first_site": 0 if sites.are_few else int(sites.candidates(chosen(maps).values)[-1]),
        "charts": [_chart(chart, maps) for chart in charts],
    }


def _layer(layer: MapLayer, maps: Sequence[MapLayer], charts: Sequence[Chart]) -> dict[str, Any]:
    scale = Scale.of([layer])
    trust = (k for k, other in enumerate(maps) if other.quantity == "outside-share" and _is_trust_in(other, layer))
    in_a_channel = replace(layer, tags={"imt": chosen(maps).tags.get("imt")} | layer.tags)
    own_charts = [k for k, chart in enumerate(charts) if chart.goes_with(in_a_channel)]
    tags = {name: layer.tags.get(name) for name in ("given", "imt")}
    if "given" in layer.tags:
        tags["return_period"] = layer.tags.get("return_period")
    return {
        "key": layer.key,
        "title": layer.title,
        "label": layer.axis_label,
        "units": layer.shown_units,
        "is_share": layer.is_share,
        "values": _packed(layer.shown.astype("<f4")),
        "edges": scale.edges.round(10).tolist(),
        "below": scale.below,
        "colours": [to_hex(colour) for colour in scale.colours],
        "zero": layer.zero,
        "missing": layer.missing,
        "outside": None if layer.outside is None else next(trust, None),
        "charts": own_charts,
        "remark": _remark(layer, [charts[k] for k in own_charts]),
        "tags": tags,
    }


def _basis(kind: ResultKind, result: xr.Dataset, layer: MapLayer) -> str:
    """The floor and the models in a line, for a picture that is saved from the page."""
    caption = kind.caption(result, layer, None)
    essentials = [phrase.forms[-1] for phrase in caption.phrases if phrase.rank is Rank.ESSENTIAL]
    return " ".join([f"{capitalised(caption.floor)}.", *essentials] if caption.floor else essentials)


def _remark(layer: MapLayer, charts: Sequence[Chart]) -> str:
    """What the reader of a layer's charts might wrongly take them for."""
    if "floor" in layer.tags:
        return "The result has no hazard curve for this floor, and no share from outside the models' data."
    is_mean_curve = any(chart.form == "curve" for chart in charts)
    if "fractile" in layer.tags or ("quantile" in layer.tags and is_mean_curve):
        return "These charts are of the mean over the models, except where a line names a fractile."
    return ""


def _is_trust_in(share: MapLayer, layer: MapLayer) -> bool:
    return all(layer.tags.get(name) == tag for name, tag in share.tags.items())


def _coarser(chart: Chart, points: int) -> Chart:
    """A chart whose curves keep both ends and at most `points` points."""
    if chart.form not in ("curve", "distribution"):
        return chart
    series = []
    for line in chart.series:
        count = line.x.shape[-1]
        kept = np.linspace(0, count - 1, min(points, count)).round().astype(int)
        series.append(replace(line, x=line.x[..., kept], y=line.y[..., kept]))
    return replace(chart, series=series)


def _is_probability(chart: Chart, line: Series) -> bool:
    return line.y.ndim == 2 and chart.form in ("curve", "distribution")


def _size(chart: Chart) -> int:
    """Its bytes for one site."""
    shares = sum(line.share is not None for line in chart.series)
    stored = [line for line in chart.series if not line.maps]
    return 4 * shares + sum(line.x.shape[-1] * (2 if _is_probability(chart, line) else 4) for line in stored)


def _chart(chart: Chart, maps: Sequence[MapLayer]) -> dict[str, Any]:
    """A chart names by their numbers the layers that it draws on, which tell where it is extrapolated."""
    number = {layer.key: k for k, layer in enumerate(maps)}

    def heights(line: Series) -> dict[str, Any]:
        if line.maps:
            return {"layers": [number[layer.key] for layer in line.maps]}
        return _probabilities(line.y) if _is_probability(chart, line) else _axis(line.y)

    series = [
        {
            "name": line.name,
            "x": _axis(line.x),
            "y": heights(line),
            "share": None if line.share is None else _packed(line.share.astype("<f4")),
        }
        for line in chart.series
    ]
    rated = (k for k, layer in enumerate(maps) if layer.outside is not None and chart.goes_with(layer))
    return {
        "form": chart.form,
        "labels": {"title": chart.title, "x": chart.x_label, "y": chart.y_label},
        "marks": chart.marks,
        "marked": [number[layer.key] for layer in chart.marked],
        "whole": None if chart.marked or chart.form == "spectrum" else next(rated, None),
        "bar_width": chart.bar_width,
        "series": series,
    }


def _axis(values: np.ndarray) -> dict[str, Any]:
    if values.ndim == 1:
        return {"same": [float(f"{value:.6g}") for value in values]}
    return {"floats": _packed(values.astype("<f4")), "width": values.shape[1]}


def _probabilities(values: np.ndarray) -> dict[str, Any]:
    """Code 0 is a probability of 0, and code 1 is no value."""
    steps = (np.log(np.maximum(np.nan_to_num(values), 1e-30)) - _LEAST_LOG) / _LOG_STEP
    codes = np.where(steps < 2, 0, np.minimum(steps.round(), 65534))
    return {"logs": _packed(np.where(np.isnan(values), 1, codes).astype("<u2")), "width": values.shape[1]}


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(np.ascontiguousarray(values).tobytes()).decode()


def _grid(grid: SiteGrid) -> dict[str, Any]:
    """The site in each cell, row after row, as runs."""
    cells = grid.site.ravel()
    starts = np.flatnonzero(np.diff(cells, prepend=-2))
    runs = np.column_stack([cells[starts], np.diff(starts, append=len(cells))])
    edges = [float(edge) for edge in grid.extent]
    return {"extent": edges, "columns": len(grid.lon), "rows": len(grid.lat), "runs": _packed(runs.astype("<i4"))}


def _lines(pieces: Sequence[np.ndarray]) -> str:
    """Pairs of lon and lat, with a pair of NaN after each piece."""
    step = max(math.ceil(sum(map(len, pieces)) / _MOST_VERTICES), 1)
    gap = np.full((1, 2), np.nan)
    parts = [np.empty((0, 2))]
    for piece in pieces:
        long_strides = np.abs(np.diff(piece, axis=0)).max(axis=1) > 0.3
        kept = (np.arange(len(piece)) % step == 0) | np.append(long_strides, True) | np.append(True, long_strides)
        parts += [piece[kept], gap]
    return _packed(np.concatenate(parts).astype("<f4"))
