"""A job's own models against its sites: what they cannot read, and a basin that only some of them feel."""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.gsim.base import GMPE

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.calculator.job.basins import warn_of_basin_term
from hazdur.calculator.job.depths import DEPTH_FROM_VS30
from hazdur.calculator.job.describe import describe_imt
from hazdur.calculator.job.job import Job

GsimsByRegion = Mapping[str, Sequence[Gsim]]

log = logging.getLogger("hazdur")
_NOTABLE = np.log(1.1)  # a basin's effect on a region's amplitudes
_NO_EFFECT = 1e-3  # in ln
_MOST_SITES = 1_000  # on which the effect is tried
# Basin terms hardly depend on the earthquake, so one serves for all. Distances, depths and the rest are _OTHER_INPUTS.
_EARTHQUAKE = {"mag": 7.0, "rake": 90.0, "dip": 45.0, "ztor": 10.0, "hypo_depth": 20.0, "width": 20.0}
_OTHER_INPUTS = 60.0


def check_models_at_sites(job: Job, gsims: GsimsByRegion, reaches_a_site: Callable[[str], bool]) -> None:
    """Refuse models that cannot run at the job's sites, and warn where a basin depth is likely to mislead."""
    for region, of_region in gsims.items():
        _refuse_missing_taper(job, region, of_region)
    warn_of_basin_term(job, [gsim for of_region in gsims.values() for gsim in of_region])
    if len(gsims) > 1:
        _warn_of_uneven_basin(job, gsims, reaches_a_site)


def _with_wrapped(gsim: Gsim) -> list[Gsim]:
    inner = [*map(vars(gsim).get, ("gmpe", "gsim")), *vars(gsim).get("gsims", ())]
    return [gsim, *(each for wrapped in inner if isinstance(wrapped, GMPE) for each in _with_wrapped(wrapped))]


def _refuse_missing_taper(job: Job, region: str, gsims: Sequence[Gsim]) -> None:
    """Without a taper, ESHM20's forms of BC Hydro read `backarc`, which they get only if another model asks for it."""
    if any("backarc" in gsim.REQUIRES_SITES_PARAMETERS for gsim in gsims):
        return
    for model in (each for gsim in gsims for each in _with_wrapped(gsim)):
        if vars(model).get("faba_model", "not of this family") is None and "xvf" in model.REQUIRES_SITES_PARAMETERS:
            raise HazdurError(
                f"{job.path}: {type(model).__name__}, of the region {region!r}, fails in the engine without a taper "
                "between forearc and backarc, whatever columns the sites have; give it one, such as "
                'faba_taper_model = "Step", which goes by the column xvf'
            )


def _warn_of_uneven_basin(job: Job, gsims: GsimsByRegion, reaches_a_site: Callable[[str], bool]) -> None:
    """If a basin amplifies the crust's earthquakes and not the interface's, the crust's take too large a share."""
    imts = [name for name in job.oq.imtls if describe_imt(name).units != "s"]
    sites = _some_sites(job.sites.array)
    if not imts or sites is None:
        return
    effects = {region: _ln_basin_effects(of_region, region, imts, sites) for region, of_region in gsims.items()}
    sizes = {region: np.abs(effect).max() for region, effect in effects.items()}
    moved = [region for region in gsims if sizes[region] >= _NOTABLE]
    unmoved = [region for region in gsims if sizes[region] < _NO_EFFECT]
    if not (moved and unmoved):
        return
    moved, unmoved = list(filter(reaches_a_site, moved)), list(filter(reaches_a_site, unmoved))
    if not (moved and unmoved):
        return
    region = max(moved, key=sizes.__getitem__)
    m, k = np.unravel_index(np.abs(effects[region]).argmax(), effects[region].shape)
    factor, site = np.exp(effects[region][m, k]), sites[k]
    depths = ", ".join(f"{name} {site[name]:g} {unit}" for name, unit in _known_depths(site).items())
    message = (
        f"the basin depths move only some regions' amplitude models: at {site['lon']:g}, {site['lat']:g} ({depths}) "
        f"they multiply {imts[m]} by {factor:.2f} in {region}, against the usual depths for its Vs30, and leave "
        f"{first_few(unmoved, 5)} unchanged. So {region} takes too {'large' if factor > 1 else 'small'} a share of the "
        "hazard, and weighs that much in any duration; give every region models with a basin term, or compare with "
        "--z1pt0 -999 --z2pt5 -999"
    )
    warnings.warn(message, HazdurWarning, stacklevel=4)


def _known_depths(site: np.void) -> dict[str, str]:
    """The basin depths that a site has, with their units."""
    units = {"z1pt0": "m", "z2pt5": "km"}
    return {name: unit for name, unit in units.items() if name in (site.dtype.names or ()) and site[name] >= 0}


def _some_sites(columns: np.ndarray) -> np.ndarray | None:
    """Sites that have a basin depth, from the shallowest to the deepest; None if there are none."""
    names = [name for name in DEPTH_FROM_VS30 if name in (columns.dtype.names or ())]
    if not names or "vs30" not in (columns.dtype.names or ()):
        return None
    known = columns[np.any([columns[name] >= 0 for name in names], axis=0)]
    if not len(known):
        return None
    order = np.lexsort([known[name] for name in names])
    return known[order[np.unique(np.linspace(0, len(known) - 1, _MOST_SITES).astype(int))]]


def _ln_basin_effects(gsims: Sequence[Gsim], region: str, imts: Sequence[str], sites: np.ndarray) -> np.ndarray:
    """The ln of the factor by which the depths change the median, shape (measures, sites): the mean over the GSIMs."""
    total = np.zeros((len(imts), len(sites)))
    for gsim in gsims:
        if DEPTH_FROM_VS30.keys() & gsim.REQUIRES_SITES_PARAMETERS:
            for m, imt in enumerate(imts):
                total[m] += _ln_basin_effect(gsim, region, imt, sites)
    return total / len(gsims)


def _ln_basin_effect(gsim: Gsim, region: str, imt: str, sites: np.ndarray) -> np.ndarray | float:
    try:
        maker = ContextMaker(region, [gsim], {"imtls": {imt: [1.0]}, "mags": [f"{_EARTHQUAKE['mag']:.2f}"]})
        given = maker.new_ctx(len(sites))
        for name in maker.REQUIRES_DISTANCES | maker.REQUIRES_RUPTURE_PARAMETERS | {"mag"}:
            given[name] = _EARTHQUAKE.get(name, _OTHER_INPUTS)
        for name in maker.REQUIRES_SITES_PARAMETERS:
            given[name] = sites[name]
        usual = given.copy()
        for name in DEPTH_FROM_VS30.keys() & maker.REQUIRES_SITES_PARAMETERS:
            usual[name] = DEPTH_FROM_VS30[name](sites["vs30"].astype(float), np.full(len(sites), "USA"))
            given[name] = np.where(sites[name] >= 0, sites[name], usual[name])
        with np.errstate(all="ignore"):
            means = [maker.get_mean_stds([ctx], split_by_mag=False)[0, 0, 0] for ctx in (given, usual)]
    except Exception:  # it lacks this measure, at weight 0, say. A real error will show on the job's own ruptures
        log.debug("the basin term of %s could not be tried", gsim, exc_info=True)
        return 0.0
    return np.nan_to_num(means[0] - means[1], posinf=0, neginf=0)
