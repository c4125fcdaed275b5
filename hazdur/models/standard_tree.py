"""The standard logic tree of duration models. It is this project's proposal, and no expert panel's."""

import itertools

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name, engine_spelling
from hazdur.models.branch import Branch
from hazdur.models.model import Setting
from hazdur.models.registry import MODELS

_WHOLE = {"ln_shift_of": "duration"}
_MODELS = {
    Setting.ACTIVE_CRUST: [("AfshariStewart2016", {}), ("PinillaRamos2024", {}), ("KemptonStewart2006", {})],
    Setting.STABLE_CRUST: [("AfshariStewart2016", {}), ("PinillaRamos2024", {})],
    Setting.INTERFACE: [("PinillaRamosInterface", _WHOLE)],
    Setting.SLAB: [("PinillaRamosSlab", _WHOLE)],
}
_ANY_SETTING = {"DUR": [("NovikovaTrifunac1994", {})], "DBRACKET": [("LeeGreenBracketed", {})]}
_SHIFTS = ((-0.2, 0.185), (0.0, 0.63), (0.2, 0.185))
_FACTORS = ((0.85, 0.185), (1.0, 0.63), (1.15, 0.185))


def standard_branches(setting: Setting | None, duration: str) -> tuple[Branch, ...]:
    """The branches for a duration in a tectonic setting."""
    kind = engine_spelling(duration.strip().upper()).partition("(")[0]
    if kind not in _ANY_SETTING and setting is None:
        raise HazdurError("the standard tree goes by tectonic setting, which is not known")
    models = _ANY_SETTING.get(kind) or _MODELS[Setting(str(setting))]
    models = [(name, options) for name, options in models if kind in MODELS[name]().imts]
    if not models:
        raise HazdurError(f"no model of the standard tree gives {display_name(kind)} in {setting}")
    return tuple(
        Branch(name, {**options, "ln_shift": shift, "sigma_factor": factor}, a * b / len(models), f"b{number}")
        for number, ((name, options), (shift, a), (factor, b)) in enumerate(
            itertools.product(models, _SHIFTS, _FACTORS), 1
        )
    )
