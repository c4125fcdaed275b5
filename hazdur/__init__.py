"""How long will the shaking last? Duration models, hazard, sampling and measurement."""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names
from hazdur.base.read_only import make_room_for_numba as _make_room_for_numba

_make_room_for_numba()

# Public names load on first use, so that importing hazdur costs nothing.
if TYPE_CHECKING:
    from hazdur import distributions as distributions
    from hazdur import hazard as hazard
    from hazdur import jobs as jobs
    from hazdur import models as models
    from hazdur import plots as plots
    from hazdur import plugin as plugin
    from hazdur import sampling as sampling
    from hazdur import usgs as usgs
    from hazdur._version import __version__ as __version__
    from hazdur.base.errors import HazdurError as HazdurError
    from hazdur.base.errors import HazdurWarning as HazdurWarning
    from hazdur.base.errors import RangeWarning as RangeWarning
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
    from hazdur.models_by_name import get_model as get_model
    from hazdur.models_by_name import list_models as list_models
    from hazdur.models_by_name import tree_model as tree_model
    from hazdur.models_by_name import write_standard_tree as write_standard_tree
    from hazdur.records.compute import measure_records as measure_records
    from hazdur.records.formats import read_records as read_records
    from hazdur.records.measure import measure as measure
    from hazdur.records.residuals.comparison import residuals as residuals
    from hazdur.records.residuals.compute import record_residuals as record_residuals
    from hazdur.records.residuals.refit import refit as refit
    from hazdur.results.folders import write_results as write_results
    from hazdur.results.kinds import open_result as open_result
    from hazdur.results.kinds import summary as summary
    from hazdur.sampling.compute import sample_scenarios as sample_scenarios
    from hazdur.sampling.compute_predict import predict_scenarios as predict_scenarios
    from hazdur.site_model.compute import write_site_model as write_site_model
    from hazdur.suites.compute import check_records as check_records
    from hazdur.suites.compute import select as select
    from hazdur.suites.compute import select_each as select_each
    from hazdur.suites.files import write_suite as write_suite
else:
    __all__, __getattr__, __dir__ = lazy_names(__name__)
