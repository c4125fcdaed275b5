"""A result in a dozen lines, and what it does and does not mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.hazard.result import layers
from hazdur.output.facts import facts
from hazdur.output.map_layer import MOSTLY, MapLayer, chosen
from hazdur.output.sites import Sites
from hazdur.output.words import floor_words, number_words
from hazdur.results.kinds import drawn_names, kind_of
from hazdur.results.maps import map_layers

HEADINGS = {
    "hazard": "Uniform-hazard maps",
    "conditional": "Design durations",
    "disaggregation": "Disaggregation",
    "fields": "Random draws",
}


class Text(str):
    """Text that a notebook or a prompt shows as it is."""

    def __repr__(self) -> str:
        return str(self)


def summary(result: xr.Dataset | dict[str, xr.Dataset]) -> str:
    """What a result is, the models behind it, the range of its main maps, and its warnings.

    Parameters:
        result: what a function of `hazdur.jobs` returned, or what `hazdur.open_result` read.

    Returns:
        A few lines of text, to print.
    """
    if isinstance(result, dict):
        return Text("\n\n".join(summary(part) for part in result.values()))
    title = result.attrs.get("title", "")
    lines = [HEADINGS[kind_of(result)] + (f": {title}" if title else "")]
    lines += [f"{heading}: {text}" for heading, text in facts(result).items()]
    if "lon" in result.variables:
        lines.insert(1, f"Sites: {Sites.of(result).summary()}")
        lines += ["", ranges(map_layers(result)).to_string(index=False), ""]
    else:
        lines += [f"{name}: {dict(result[name].sizes)}" for name in drawn_names(result)]
    lines += [f"Warning: {line}" for line in warnings_of(result)]
    return Text("\n".join(lines).rstrip())


def warnings_of(result: xr.Dataset) -> list[str]:
    return [line for name in ("warnings", "table_notes") for line in str(result.attrs.get(name, "")).splitlines()]


def ranges(maps: Sequence[MapLayer]) -> pd.DataFrame:
    """The lowest, median and highest value of the main maps, and at how many sites they are mostly extrapolated."""
    main = chosen(maps)
    same = ("imt", "quantile", "floor")
    fractiles = sorted(layer.tags["fractile"] for layer in maps if "fractile" in layer.tags)
    rows = []
    for layer in maps:
        is_main = layer.quantity == main.quantity and all(layer.tags.get(name) == main.tags.get(name) for name in same)
        is_main = is_main and layer.tags.get("fractile") in (None, *fractiles[:1], *fractiles[-1:])
        if not (is_main or layer.quantity == "amplitude"):
            continue
        known = layer.values[np.isfinite(layer.values)]
        spread = np.quantile(known, (0, 0.5, 1)) if len(known) else np.full(3, np.nan)
        row = {"map": layer.title, "units": layer.units}
        row |= dict(zip(("lowest", "median", "highest"), map(number_words, spread), strict=True))
        if main.outside is not None:
            outside = layer.outside
            row["mostly outside the data"] = "" if outside is None else f"{np.mean(outside > MOSTLY):.0%} of sites"
        rows.append(row)
    return pd.DataFrame(rows)


def meaning(result: xr.Dataset) -> dict[str, str]:
    """What the maps of a result mean and what they do not, under those headings."""
    kind = kind_of(result)
    if kind == "conditional":
        does = (
            "At each site, the distribution of duration among the earthquakes that give the design amplitude there, "
            "each weighted by how often it does. Use it to choose or check records for that amplitude."
        )
        does_not = (
            "The return period belongs to the amplitude: these durations are not exceeded once in that many years. "
            "Weaker shaking from larger, more distant earthquakes can last longer. The percentiles are the scatter "
            "between earthquakes and records, not a confidence interval; how far the models leave each one in doubt "
            "is told by its fractiles."
        )
    elif kind == "hazard":
        floor = floor_words(result.attrs)
        counted = f"Only shaking with {floor} counts." if floor else "Shaking of any strength counts."
        does = f"At each site, the value that is exceeded once in the return period, on the mean curve. {counted}"
        does_not = (
            "A duration here is not the duration of the design shaking, and must not be paired with an amplitude of "
            "the same return period: long durations come mostly from weak, distant shaking, and depend on the floor. "
            "For design, use hazdur conditional. Neighbouring values do not come from one earthquake."
        )
        if all(layer.imt.units != "s" for layer in layers(result)):
            does_not = "Neighbouring values do not come from one earthquake, and none says how long the shaking lasts."
    elif kind == "disaggregation":
        does = "At each site, the shares in which earthquakes contribute to the rate of exceeding the level."
        does_not = "The mean magnitude and distance need not be those of any one source. See the distributions."
    else:
        does = "At each site, percentiles of the random draws."
        does_not = "A map of percentiles is not one earthquake's pattern, and says nothing of how often it happens."
    return {"What it means": does, "What it does not mean": does_not}
