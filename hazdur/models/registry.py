"""Every model by name. A line here is what makes a shipped model reach the commands and the engine."""

import warnings
from collections.abc import Collection
from typing import TypeVar

from hazdur.base.errors import HazdurWarning, choose
from hazdur.base.names import display_name
from hazdur.models.abrahamson_silva_1996 import AbrahamsonSilva1996
from hazdur.models.afshari_stewart_2016 import AfshariStewart2016
from hazdur.models.anchored_d5_x import AnchoredD5X
from hazdur.models.catalogue import ModelRegistry
from hazdur.models.duration_spectrum_2026 import DurationSpectrum2026
from hazdur.models.kempton_stewart_2006 import KemptonStewart2006
from hazdur.models.lee_green import LeeGreenBracketed
from hazdur.models.lee_green_2014 import LeeGreen2014
from hazdur.models.model import Model, Setting
from hazdur.models.novikova_trifunac_1994 import NovikovaTrifunac1994
from hazdur.models.pinilla_ramos_2024 import PinillaRamos2024, PinillaRamosInterface, PinillaRamosSlab
from hazdur.models.stable_path_2026 import StablePath2026
from hazdur.models.trifunac_lee_1979 import TrifunacLee1979
from hazdur.models.trifunac_westermo_1976 import TrifunacWestermo1976
from hazdur.models.vanmarcke_lai_1977 import EstevaRosenblueth1964, Housner1965

_SHIPPED = (
    AfshariStewart2016,
    PinillaRamos2024,
    PinillaRamosInterface,
    PinillaRamosSlab,
    LeeGreen2014,
    StablePath2026,
    KemptonStewart2006,
    AbrahamsonSilva1996,
    AnchoredD5X,
    NovikovaTrifunac1994,
    DurationSpectrum2026,
    TrifunacWestermo1976,
    LeeGreenBracketed,
    TrifunacLee1979,
    Housner1965,
    EstevaRosenblueth1964,
)
# The engine's own models of significant duration, listed here so that a mistyped name costs no import of the engine.
ENGINE_MODELS = (
    "AfshariStewart2016Japan",
    "AristeidouEtAl2024Geomean",
    "BahrampouriEtAldm2021Asc",
    "BahrampouriEtAldm2021SInter",
    "BahrampouriEtAldm2021SSlab",
    "BommerEtAl2009RSD",
    "VanHoutteEtAl2018RSD",
    "WangEtAl2025",
)
MODELS = ModelRegistry(_SHIPPED, reserved=ENGINE_MODELS)
_Class = TypeVar("_Class", bound=type[Model])

# For significant duration. The first that gives the duration asked for is the default.
_DEFAULTS: dict[Setting | None, tuple[type[Model], ...]] = {
    Setting.ACTIVE_CRUST: (AfshariStewart2016, AnchoredD5X),
    Setting.STABLE_CRUST: (LeeGreen2014,),
    Setting.INTERFACE: (PinillaRamosInterface,),
    Setting.SLAB: (PinillaRamosSlab,),
}
_DEFAULT_WARNINGS: dict[type[Model], str] = {
    LeeGreen2014: (
        "LeeGreen2014, the default for stable crust, rests on one source and is disputed: Boore and Thompson (2015) "
        "find path durations there up to three times those of active crust; --duration-tree standard spans both views"
    )
}
# What to say of a default model's option when the user has not set it.
DEFAULT_NOTES = {
    "basin_region": " (with any z1pt0 its basin term is California's, unless basin_region is Japan or none)",
    "region": " (with Japan's path and site terms, unless region is set)",
}


def register(model: _Class) -> _Class:
    """Let commands, jobs and logic trees ask for a model of your own by the name of its class.

    It lasts as long as this Python process, and reaches its workers. For the `hazdur` and `oq` commands, name the
    model's module in OQ_IMPORT_PATH, or give its package an entry point: see docs/adding-a-model.md.

    Parameters:
        model: a subclass of `hazdur.models.model.Model` whose options all have defaults. Its name must be its own.

    Returns:
        The class, so that `@hazdur.register` can stand above it.
    """
    MODELS.add(model)
    return model


def model_class(name: str) -> type[Model]:
    """The model that `name` spells, in any letter case. Its GSIM's name will do too."""
    by_gsim_name = {cls.gsim_name: cls for cls in MODELS.values()}
    return by_gsim_name.get(name) or MODELS[choose("model", name, MODELS)]


def default_model(imts: Collection[str], setting: Setting | None) -> type[Model] | None:
    """The model for significant durations such as "RSD575" when none is named, if the setting has one.

    A default that is disputed comes with a warning.
    """
    chosen = next((cls for cls in _DEFAULTS.get(setting, ()) if set(imts) <= set(cls().imts)), None)
    if chosen in _DEFAULT_WARNINGS:
        warnings.warn(_DEFAULT_WARNINGS[chosen], HazdurWarning, stacklevel=2)
    return chosen


def why_no_default(imts: Collection[str], setting: Setting | None) -> str:
    """Why `default_model` found nothing, and which model to consider. The caller adds how to name one."""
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
