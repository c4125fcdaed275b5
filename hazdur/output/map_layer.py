"""One number at every site, and choosing among a result's many."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hazdur.base.arguments import one_number
from hazdur.base.errors import HazdurError, fold
from hazdur.base.names import display_name
from hazdur.models.prediction.floored import floor_number
from hazdur.output.words import with_units
from hazdur.sums.channels import default_channel

MOSTLY = 0.5  # maps are hatched where the share from outside the models' data is above this
QUANTITIES = ("value", "return-period", "amplitude", "magnitude", "distance", "share", "outside-share")
_USUAL_RETURN_PERIOD = 475.0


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
    found = list(layers)
    for name, wanted in choices.items():
        if wanted is None:
            continue
        own = [layer.quantity if name == "quantity" else layer.tags.get(name) for layer in found]
        options = [option for option in dict.fromkeys(own) if option is not None]
        match = matching(name, wanted, options)
        for_all = [name in ("imt", "frequency") and "imt" not in layer.tags for layer in found]
        found = [layer for layer, tag, fits in zip(found, own, for_all, strict=True) if fits or tag == match]
    return found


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
    found = narrowed(layers, **choices)
    found = [layer for layer in found if not layer.was_asked] or found
    first = min(QUANTITIES.index(layer.quantity) for layer in found)
    found = [layer for layer in found if layer.quantity == QUANTITIES[first]]
    measure = found[default_channel(layer.tags.get("frequency") for layer in found)].tags.get("imt")
    return min((layer for layer in found if layer.tags.get("imt") == measure), key=_unusual)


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
