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
    "Prediction": "hazdur.models.prediction.prediction",
    "mixture": "hazdur.models.prediction.prediction",
    "RatioResidual": "hazdur.distributions.ratio",
    "measure": "hazdur.records.measure",
    "residuals": "hazdur.records.residuals.comparison",
    "refit": "hazdur.records.residuals.refit",
    "read_records": "hazdur.records.formats",
    "open_result": "hazdur.output.netcdf",
    "write_results": "hazdur.results.folders",
    "select": "hazdur.suites.compute",
    "check_records": "hazdur.suites.compute_check",
    "write_suite": "hazdur.suites.files",
    "StablePath2026": "hazdur.models.stable_path_2026",
    "tree_model": "hazdur.catalogue",
    "write_standard_tree": "hazdur.catalogue",
    "get_model": "hazdur.catalogue",
    "list_models": "hazdur.catalogue",
    "predict_scenarios": "hazdur.sampling.predict",
    "sample_scenarios": "hazdur.sampling.sample",
    "measure_records": "hazdur.records.compute",
    "record_residuals": "hazdur.records.residuals.compute",
    "write_site_model": "hazdur.site_model.compute",
    "list_examples": "hazdur.examples",
    "write_example": "hazdur.examples",
    "summary": "hazdur.results.summary",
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
    from hazdur.base.errors import HazdurError as HazdurError
    from hazdur.base.errors import HazdurWarning as HazdurWarning
    from hazdur.base.errors import RangeWarning as RangeWarning
    from hazdur.catalogue import get_model as get_model
    from hazdur.catalogue import list_models as list_models
    from hazdur.catalogue import tree_model as tree_model
    from hazdur.catalogue import write_standard_tree as write_standard_tree
    from hazdur.distributions.ratio import RatioResidual as RatioResidual
    from hazdur.examples import list_examples as list_examples
    from hazdur.examples import write_example as write_example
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
    from hazdur.models.prediction.prediction import Prediction as Prediction
    from hazdur.models.prediction.prediction import mixture as mixture
    from hazdur.models.registry import register as register
    from hazdur.models.stable_path_2026 import StablePath2026 as StablePath2026
    from hazdur.models.trifunac_lee_1979 import TrifunacLee1979 as TrifunacLee1979
    from hazdur.models.trifunac_westermo_1976 import TrifunacWestermo1976 as TrifunacWestermo1976
    from hazdur.models.vanmarcke_lai_1977 import EstevaRosenblueth1964 as EstevaRosenblueth1964
    from hazdur.models.vanmarcke_lai_1977 import Housner1965 as Housner1965
    from hazdur.output.netcdf import open_result as open_result
    from hazdur.records.compute import measure_records as measure_records
    from hazdur.records.formats import read_records as read_records
    from hazdur.records.measure import measure as measure
    from hazdur.records.residuals.comparison import residuals as residuals
    from hazdur.records.residuals.compute import record_residuals as record_residuals
    from hazdur.records.residuals.refit import refit as refit
    from hazdur.results.folders import write_results as write_results
    from hazdur.results.summary import summary as summary
    from hazdur.sampling.predict import predict_scenarios as predict_scenarios
    from hazdur.sampling.sample import sample_scenarios as sample_scenarios
    from hazdur.site_model.compute import write_site_model as write_site_model
    from hazdur.suites.compute import select as select
    from hazdur.suites.compute_check import check_records as check_records
    from hazdur.suites.files import write_suite as write_suite
else:
    __all__ = ["__version__", *_HOMES]
    __getattr__, __dir__ = lazy_names(__name__, _HOMES, _SUBPACKAGES)
