"""Every model by name. A line here is what makes a shipped model reach the commands and the engine."""

from typing import TypeVar

from hazdur.base.errors import choose
from hazdur.models.abrahamson_silva_1996 import AbrahamsonSilva1996
from hazdur.models.afshari_stewart_2016 import AfshariStewart2016
from hazdur.models.anchored_d5_x import AnchoredD5X
from hazdur.models.duration_spectrum_2026 import DurationSpectrum2026
from hazdur.models.kempton_stewart_2006 import KemptonStewart2006
from hazdur.models.lee_green import LeeGreenBracketed
from hazdur.models.lee_green_2014 import LeeGreen2014
from hazdur.models.model import Model
from hazdur.models.model.user_models import ModelRegistry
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
