"""Which duration models serve a tectonic setting. Jobs, predictions and residuals all ask here."""

import warnings
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.names import display_name
from hazdur.models.afshari_stewart_2016 import AfshariStewart2016
from hazdur.models.anchored_d5_x import AnchoredD5X
from hazdur.models.lee_green import LeeGreenBracketed
from hazdur.models.lee_green_2014 import LeeGreen2014
from hazdur.models.model import Model, Setting
from hazdur.models.novikova_trifunac_1994 import NovikovaTrifunac1994
from hazdur.models.pinilla_ramos_2024 import PinillaRamosInterface, PinillaRamosSlab
from hazdur.models.trees.branch import Branch, duration_kind
from hazdur.models.trees.tree import STANDARD, DurationTree

# For significant duration. The first model that gives every duration asked for is the default.
_DEFAULTS: dict[Setting | None, tuple[type[Model], ...]] = {
    Setting.ACTIVE_CRUST: (AfshariStewart2016, AnchoredD5X),
    Setting.STABLE_CRUST: (LeeGreen2014,),
    Setting.INTERFACE: (PinillaRamosInterface,),
    Setting.SLAB: (PinillaRamosSlab,),
}
DEFAULTS_IN_ANY_SETTING: dict[str, type[Model]] = {"DUR": NovikovaTrifunac1994, "DBRACKET": LeeGreenBracketed}
_DISPUTED: dict[type[Model], str] = {
    LeeGreen2014: (
        "LeeGreen2014, the default for stable crust, rests on one source and is disputed: Boore and Thompson (2015) "
        "find path durations there up to three times those of active crust; --duration-tree standard spans both views"
    )
}
# What a default model assumes when the user has not set one of its options.
_ASSUMED = {
    "basin_region": " (with any z1pt0 its basin term is California's, unless basin_region is Japan or none)",
    "region": " (with Japan's path and site terms, unless region is set)",
}


class ModelChoice(NamedTuple):
    """The weighted models that serve a setting.

    `default` is the class of the only model, if the user chose none. `borrows_on_purpose` is true of the standard tree,
    which takes models from other settings to span the uncertainty.
    """

    branches: Sequence[Branch]
    default: type[Model] | None = None
    borrows_on_purpose: bool = False

    def assumptions(self, options: Collection[str]) -> str:
        """What the default model assumes for want of other `options` than these, as words to follow its name."""
        unset = [name for name in self.default.option_names() if name not in options] if self.default else []
        return "".join(_ASSUMED.get(name, "") for name in unset)


def choose_branches(
    durations: Sequence[str],
    setting: Setting | None,
    named: Sequence[Branch] = (),
    tree: DurationTree | None = None,
    region: str | None = None,
) -> ModelChoice:
    """The models that the user `named`; or else the branches of the `tree`; or else the default of the setting.

    Parameters:
        durations: those that the models must give, such as "RSD575", "DUR(1.1)" or "DBRACKET".
        setting: the tectonic setting, or None if it is not known.
        named: the user's own choice of models, with their weights.
        tree: the user's logic tree of duration models.
        region: the name of the tectonic region, by which a tree may know it.

    Returns:
        The choice. If there is no model to be had, the error says why, and the caller adds how to name one.
    """
    if named:
        return ModelChoice(named)
    if tree:
        first, *others = [tree.branches(region, setting, duration) for duration in durations]
        if any(branches != first for branches in others):
            names = " and ".join(map(display_name, durations))
            raise HazdurError(f"the tree's branches differ between {names}, so run them one at a time")
        return ModelChoice(first, borrows_on_purpose=tree.source == STANDARD)
    default = DEFAULTS_IN_ANY_SETTING.get(duration_kind(durations[0])) or default_model(durations, setting)
    if default is None:
        raise HazdurError(why_no_default(durations, setting))
    return ModelChoice([Branch(default.__name__)], default)


def misuse(model_name: str, declared: Setting | None, possible: Collection[Setting], place: str) -> str | None:
    """The warning for a model whose `declared` setting is none of those `possible` in some place."""
    if declared is None or declared in possible:
        return None
    actual = " or ".join(sorted(possible))
    return f"{model_name} is used outside its tectonic setting: it is for {declared}, but {place} is {actual}"


def default_model(imts: Collection[str], setting: Setting | None) -> type[Model] | None:
    """The model for significant durations such as "RSD575" when none is named, if the setting has one.

    A default that is disputed comes with a warning.
    """
    chosen = next((cls for cls in _DEFAULTS.get(setting, ()) if set(imts) <= set(cls().imts)), None)
    if chosen in _DISPUTED:
        warnings.warn(_DISPUTED[chosen], HazdurWarning, stacklevel=2)
    return chosen


def why_no_default(imts: Collection[str], setting: Setting | None) -> str:
    """Why `default_model` gives None, and which model to consider. The caller adds how to name one."""
    durations = " and ".join(map(display_name, imts))
    if setting is None:
        return (
            "neither its name nor its amplitude models tell its tectonic setting. No model is fitted to volcanic or "
            "induced earthquakes: in the crust borrow AfshariStewart2016, and below 50 km PinillaRamosSlab"
        )
    if setting is Setting.STABLE_CRUST:
        return (
            f"there is no default for {durations} in stable crust, where LeeGreen2014 gives D5-75 only. Ask for that, "
            "or borrow a model of active crust, such as AfshariStewart2016, which may be too short there"
        )
    return (
        f"there is no default for {durations} in {setting}. The models give D5-10, D5-15, ... D5-95, and in active "
        "crust D20-80"
    )
