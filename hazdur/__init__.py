"""How long will the shaking last? Duration models, hazard, sampling and measurement."""

from typing import TYPE_CHECKING

from hazdur._version import __version__ as __version__
from hazdur.base.lazy import lazy_names
from hazdur.base.read_only import make_room_for_numba as _make_room_for_numba

_make_room_for_numba()

# Public names load on first use, so that importing hazdur costs nothing.
_HOMES = {
    "AfshariStewart2016": "hazdur.models.afshari_stewart_2016",
    "PinillaRamos2024": "hazdur.models.pinilla_ramos_2024",
    "PinillaRamosInterface": "hazdur.models.pinilla_ramos_2024",
    "PinillaRamosSlab": "hazdur.models.pinilla_ramos_2024",
    "LeeGreen2014": "hazdur.models.lee_green_2014",
    "AnchoredD5X": "hazdur.models.anchored_d5_x",
    "DurationSpectrum2026": "hazdur.models.duration_spectrum_2026",
    "KemptonStewart2006": "hazdur.models.kempton_stewart_2006",
    "AbrahamsonSilva1996": "hazdur.models.abrahamson_silva_1996",
    "NovikovaTrifunac1994": "hazdur.models.novikova_trifunac_1994",
    "TrifunacWestermo1976": "hazdur.models.trifunac_westermo_1976",
    "LeeGreenBracketed": "hazdur.models.lee_green",
    "TrifunacLee1979": "hazdur.models.trifunac_lee_1979",
    "Housner1965": "hazdur.models.vanmarcke_lai_1977",
    "EstevaRosenblueth1964": "hazdur.models.vanmarcke_lai_1977",
    "register": "hazdur.models.registry",
    "Prediction": "hazdur.prediction.prediction",
    "mixture": "hazdur.prediction.mixture",
    "RatioResidual": "hazdur.distributions.ratio",
    "measure": "hazdur.records.measure",
    "residuals": "hazdur.records.residuals",
    "refit": "hazdur.records.refit",
    "read_records": "hazdur.accelerograms",
    "open_result": "hazdur.io.results",
    "write_results": "hazdur.io.folders",
    "select": "hazdur.workflows.suite_selection",
    "check_records": "hazdur.workflows.suite_check",
    "write_suite": "hazdur.io.suite_files",
    "StablePath2026": "hazdur.models.stable_path_2026",
    "tree_model": "hazdur.io.trees",
    "write_standard_tree": "hazdur.io.trees",
    "get_model": "hazdur.workflows.models",
    "list_models": "hazdur.workflows.models",
    "predict_scenarios": "hazdur.workflows.predict",
    "sample_scenarios": "hazdur.workflows.sample",
    "measure_records": "hazdur.workflows.measure",
    "record_residuals": "hazdur.workflows.residuals",
    "write_site_model": "hazdur.workflows.site_model",
    "list_examples": "hazdur.workflows.example",
    "write_example": "hazdur.workflows.example",
    "summary": "hazdur.views.summary",
    "HazdurError": "hazdur.base.errors",
    "HazdurWarning": "hazdur.base.errors",
    "RangeWarning": "hazdur.base.errors",
}
_SUBPACKAGES = ("distributions", "hazard", "jobs", "models", "plots", "plugin", "sampling", "usgs")

if TYPE_CHECKING:
    from hazdur import distributions as distributions
    from hazdur import hazard as hazard
    from hazdur import jobs as jobs
    from hazdur import models as models
    from hazdur import plots as plots
    from hazdur import plugin as plugin
    from hazdur import sampling as sampling
    from hazdur import usgs as usgs
    from hazdur.accelerograms import read_records as read_records
    from hazdur.base.errors import HazdurError as HazdurError
    from hazdur.base.errors import HazdurWarning as HazdurWarning
    from hazdur.base.errors import RangeWarning as RangeWarning
    from hazdur.distributions.ratio import RatioResidual as RatioResidual
    from hazdur.io.folders import write_results as write_results
    from hazdur.io.results import open_result as open_result
    from hazdur.io.suite_files import write_suite as write_suite
    from hazdur.io.trees import tree_model as tree_model
    from hazdur.io.trees import write_standard_tree as write_standard_tree
    from hazdur.models.abrahamson_silva_1996 import AbrahamsonSilva1996 as AbrahamsonSilva1996
    from hazdur.models.afshari_stewart_2016 import AfshariStewart2016 as AfshariStewart2016
    from hazdur.models.anchored_d5_x import AnchoredD5X as AnchoredD5X
    from hazdur.models.duration_spectrum_2026 import DurationSpectrum2026 as DurationSpectrum2026
    from hazdur.models.kempton_stewart_2006 import KemptonStewart2006 as KemptonStewart2006
    from hazdur.models.lee_green import LeeGreenBracketed as LeeGreenBracketed
    from hazdur.models.lee_green_2014 import LeeGreen2014 as LeeGreen2014
    from hazdur.models.novikova_trifunac_1994 import NovikovaTrifunac1994 as NovikovaTrifunac1994
    from hazdur.models.pinilla_ramos_2024 import PinillaRamos2024 as PinillaRamos2024
    from hazdur.models.pinilla_ramos_2024 import PinillaRamosInterface as PinillaRamosInterface
    from hazdur.models.pinilla_ramos_2024 import PinillaRamosSlab as PinillaRamosSlab
    from hazdur.models.registry import register as register
    from hazdur.models.stable_path_2026 import StablePath2026 as StablePath2026
    from hazdur.models.trifunac_lee_1979 import TrifunacLee1979 as TrifunacLee1979
    from hazdur.models.trifunac_westermo_1976 import TrifunacWestermo1976 as TrifunacWestermo1976
    from hazdur.models.vanmarcke_lai_1977 import EstevaRosenblueth1964 as EstevaRosenblueth1964
    from hazdur.models.vanmarcke_lai_1977 import Housner1965 as Housner1965
    from hazdur.prediction.mixture import mixture as mixture
    from hazdur.prediction.prediction import Prediction as Prediction
    from hazdur.records.measure import measure as measure
    from hazdur.records.refit import refit as refit
    from hazdur.records.residuals import residuals as residuals
    from hazdur.views.summary import summary as summary
    from hazdur.workflows.example import list_examples as list_examples
    from hazdur.workflows.example import write_example as write_example
    from hazdur.workflows.measure import measure_records as measure_records
    from hazdur.workflows.models import get_model as get_model
    from hazdur.workflows.models import list_models as list_models
    from hazdur.workflows.predict import predict_scenarios as predict_scenarios
    from hazdur.workflows.residuals import record_residuals as record_residuals
    from hazdur.workflows.sample import sample_scenarios as sample_scenarios
    from hazdur.workflows.site_model import write_site_model as write_site_model
    from hazdur.workflows.suite_check import check_records as check_records
    from hazdur.workflows.suite_selection import select as select
else:
    __all__ = ["__version__", *_HOMES]
    __getattr__, __dir__ = lazy_names(__name__, _HOMES, _SUBPACKAGES)
