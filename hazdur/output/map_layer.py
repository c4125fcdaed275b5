"""Map layers, each with one value at every site, and how a user's choices pick one of a result's layers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.arguments import one_number
from hazdur.base.errors import HazdurError, fold
from hazdur.base.names import display_name
from hazdur.models.prediction.floored import floor_number
from hazdur.output.words import file_stem, number_words, with_units
from hazdur.sums.maps import default_channel

MOSTLY = 0.5  # maps are hatched where the share from outside the models' data is above this
QUANTITIES = (
    "value",
    "return-period",
    "amplitude",
    "rate-ratio",
    "probability",
    "duration",
    "magnitude",
    "distance",
    "share",
    "outside-share",
)
_USUAL_RETURN_PERIOD = 475.0
# The choices of `plot` that pick a layer, and those that a single map follows.
LAYER_CHOICES = ("quantity", "given", "return_period", "imt", "frequency", "floor", "fractile", "quantile", "region")
MAP_CHOICES = (*(name for name in LAYER_CHOICES if name != "given"), "colour_range")
CASE_TAGS = ("given", "return_period", "imt")
OUTSIDE_HEADING = "Share from outside the models' data"
TOO_LITTLE = "too little shaking"
FRACTILE_WORDS = "epistemic fractile {:g}"


@dataclass(frozen=True, eq=False)
class MapLayer:
    """A map.

    `key` names it in GIS files. `title` says all about it, `heading` what sets it apart on a sheet, and `label` what
    its colours are. `tags` are what a user chooses it by: imt, frequency, given, return_period, floor, fractile,
    quantile and region. `zero` and `missing` say what 0 and NaN mean. `ending` is the end of the title, which it shares
    with the other maps of a sheet. A layer that `was_asked` for is alike at all sites, and is drawn only on request.
    """

    key: str
    title: str
    heading: str
    label: str
    units: str
    values: np.ndarray
    quantity: str = "value"
    tags: dict[str, Any] = field(default_factory=dict)
    outside: np.ndarray | None = None
    flags: np.ndarray | None = None
    flag_names: Sequence[str] = ()
    zero: str = ""
    missing: str = "no value"
    ending: str = ""
    was_asked: bool = False

    @property
    def is_share(self) -> bool:
        return self.quantity in ("share", "outside-share")

    @property
    def shown(self) -> np.ndarray:
        """The values as figures show them, with shares in percent."""
        return 100 * self.values if self.is_share else self.values

    @property
    def shown_units(self) -> str:
        return "%" if self.is_share else "" if self.units == "1" else self.units

    @property
    def axis_label(self) -> str:
        return with_units(self.label, self.shown_units)


def narrowed(layers: Sequence[MapLayer], **choices: Any) -> list[MapLayer]:
    """The layers that fit every choice that is not None. A layer that is the same in all channels fits each."""
    fitting = list(layers)
    for name, wanted in choices.items():
        if wanted is None:
            continue
        tags = [layer.quantity if name == "quantity" else layer.tags.get(name) for layer in fitting]
        options = [option for option in dict.fromkeys(tags) if option is not None]
        match = matching(name, wanted, options)
        for_all = [name in ("imt", "frequency") and "imt" not in layer.tags for layer in fitting]
        fitting = [layer for layer, tag, fits in zip(fitting, tags, for_all, strict=True) if fits or tag == match]
    return fitting


def matching(name: str, wanted: Any, options: Sequence[Any]) -> Any:
    """The option that `wanted` means, allowing for spelling and rounding."""
    if np.size(wanted) == 1:
        wanted = np.asarray(wanted).item()  # it may be alone in a list or an array
    if name == "floor":
        wanted = floor_number(wanted)
    if isinstance(wanted, str):
        close = [option for option in options if _spelling(str(option)) == _spelling(wanted)]
    else:
        wanted = one_number(name, wanted)
        close = [option for option in options if math.isclose(option, wanted, rel_tol=2e-3)]
        close.sort(key=lambda option: abs(option - wanted))
    if close:
        return close[0]
    words = name.replace("_", " ")
    if not options:
        raise HazdurError(f"there is no choice of {words} here; leave it out")
    listing = ", ".join(_option_words(option) for option in options)
    raise HazdurError(f"there is no {words} {_option_words(wanted)} in this result; choose from {listing}")


def chosen(layers: Sequence[MapLayer], **choices: Any) -> MapLayer:
    """The layer that fits the choices. Left open, they are the mean or median, near 1.1 Hz, at 475 years."""
    fitting = narrowed(layers, **choices)
    fitting = [layer for layer in fitting if not layer.was_asked] or fitting
    first = min(QUANTITIES.index(layer.quantity) for layer in fitting)
    fitting = [layer for layer in fitting if layer.quantity == QUANTITIES[first]]
    measure = fitting[default_channel(layer.tags.get("frequency") for layer in fitting)].tags.get("imt")
    return min((layer for layer in fitting if layer.tags.get("imt") == measure), key=_unusual)


def _unusual(layer: MapLayer) -> tuple[bool, bool, float]:
    tags = layer.tags
    is_variant = "floor" in tags or "fractile" in tags or "quantile" in tags
    return tags.get("return_period") != _USUAL_RETURN_PERIOD, is_variant, abs(tags.get("quantile", 0.5) - 0.5)


def _spelling(name: str) -> str:
    """The same for "sa(1)" and "SA(1.0)", and for "D5-75" and "RSD575"."""
    family, _, argument = fold(display_name(name)).partition("(")
    try:
        return f"{family}({float(argument.rstrip(')'))})"
    except ValueError:
        return fold(display_name(name))


def _option_words(option: Any) -> str:
    return display_name(option) if isinstance(option, str) else f"{option:g}"


def companions(maps: Sequence[MapLayer], layer: MapLayer) -> list[MapLayer]:
    """The layers of the same amplitude, return period and channel, less the share of a lone region.

    Of the fractiles, only the lowest and the highest of the middle percentile are among them, and the `layer` itself.
    """
    main = chosen(maps, **{name: layer.tags.get(name) for name in CASE_TAGS})
    related = narrowed(maps, **{name: main.tags.get(name) for name in CASE_TAGS})
    band = [other for other in related if "fractile" in other.tags and other.tags["quantile"] == main.tags["quantile"]]
    kept = {layer.key, *(other.key for other in band[:1] + band[-1:])}
    related = [
        other for other in related if ("fractile" not in other.tags and not other.was_asked) or other.key in kept
    ]
    shares = [other for other in related if other.quantity == "share"]
    return [other for other in related if other.quantity != "share" or len(shares) > 1 or layer.quantity == "share"]


def range_table(maps: Sequence[MapLayer]) -> pd.DataFrame:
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


def outside_share(data: xr.Dataset) -> np.ndarray | None:
    """The share of each value from outside the models' data; None if the result has none, or the models no range."""
    is_known = "outside_share" in data and np.isfinite(data["outside_share"].values).any()
    return data["outside_share"].values if is_known else None


def cause_layers(data: xr.Dataset, stem: str, ending: str, tags: dict[str, Any], distance: str) -> Iterator[MapLayer]:
    """Maps of the mean magnitude and distance behind a value, and of its share from outside the models' data."""
    described = {
        "mean_magnitude": ("Mean magnitude", "Magnitude", "1", "magnitude"),
        "mean_distance": (f"Mean {distance} distance", "Distance", "km", "distance"),
        "outside_share": (OUTSIDE_HEADING, "Share of the hazard", "1", "outside-share"),
    }
    for name, (heading, label, units, quantity) in described.items():
        if name in data and (name != "outside_share" or outside_share(data) is not None):
            values = data[name].values
            yield MapLayer(
                stem + name, heading + ending, heading, label, units, values, quantity, tags, missing=TOO_LITTLE
            )


def region_share_layer(values: np.ndarray, number: int, region: str, stem: str, ending: str) -> MapLayer:
    """The map of one tectonic region's share of the hazard."""
    heading = f"Share of {region}"
    plain = file_stem(region)
    key = f"{stem}share_{plain if plain == region.replace(' ', '_') else f'{plain}_{number}'}"
    return MapLayer(key, heading + ending, heading, "Share of the hazard", "1", values, "share", {"region": region})
