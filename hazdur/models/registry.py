"""Every model by name. A line here is what makes a model reach the commands and the engine."""

from hazdur.base.errors import choose
from hazdur.models.lee_green import LeeGreenBracketed
from hazdur.models.model import Model
from hazdur.models.novikova_trifunac_1994 import NovikovaTrifunac1994
from hazdur.models.trifunac_lee_1979 import TrifunacLee1979
from hazdur.models.trifunac_westermo_1976 import TrifunacWestermo1976
from hazdur.models.vanmarcke_lai_1977 import EstevaRosenblueth1964, Housner1965

_CLASSES: tuple[type[Model], ...] = (
    NovikovaTrifunac1994,
    TrifunacWestermo1976,
    LeeGreenBracketed,
    TrifunacLee1979,
    Housner1965,
    EstevaRosenblueth1964,
)
MODELS = {cls.__name__: cls for cls in _CLASSES}


def model_class(name: str) -> type[Model]:
    """The model that `name` spells, in any letter case."""
    return MODELS[choose("model", name, MODELS)]
