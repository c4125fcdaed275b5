"""A job's sites against its sources and its models.

These checks catch sites that no source reaches, models that cannot run at the sites, and basin depths that mislead.
"""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.geo.utils import get_bounding_box
from openquake.hazardlib.gsim.base import GMPE

from hazdur.base.engine_types import Gsim, Source, SourceCode
from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.base.sphere import continuous
from hazdur.calculator.job.describe import describe_imt
from hazdur.calculator.job.job import Job
from hazdur.calculator.job.site_model import DEPTH_FROM_VS30
from hazdur.calculator.ruptures.faults import geometry_key
from hazdur.models.afshari_stewart_2016 import mean_z1pt0
from hazdur.models.prediction.inputs import UNKNOWN
from hazdur.plugin.gsims import Adapter

GsimsByRegion = Mapping[str, Sequence[Gsim]]

log = logging.getLogger("hazdur")
_NO_BOX = (np.nan,) * 4
_NOTABLE_LN_AMPLITUDE = np.log(1.1)  # a basin's effect on a region's amplitudes that is worth a warning
_NO_EFFECT = 1e-3  # in ln
_MOST_SITES = 1_000  # on which the effect is tried
# Basin terms hardly depend on the earthquake, so one serves for all. Distances, depths and the rest are _OTHER_INPUTS.
_EARTHQUAKE = {"mag": 7.0, "rake": 90.0, "dip": 45.0, "ztor": 10.0, "hypo_depth": 20.0, "width": 20.0}
_OTHER_INPUTS = 60.0
_NOTABLE = 0.05  # a change of duration that is worth a warning
_SUSPECT = 0.10  # a shortening that, at most sites of a table, suggests that its depths are not measured
_DURATION_EARTHQUAKE = {"magnitude": 7.0, "rupture_distance": 20.0, "rake": 0.0}  # likewise, for duration models


@dataclass(frozen=True)
class SourceBoxes:
    """The west, south, east and north of what each source reaches, worked out only when they are asked for.

    They end with a box of NaN if some source has none, since that source may reach any site.
    """

    job: Job
    sources: Sequence[Source]

    def __iter__(self) -> Iterator[Sequence[float]]:
        if any(source.code == SourceCode.MULTI_FAULT for source in self.sources):  # it has no box until laid out
            yield _NO_BOX
            return
        furthest = _maximum_distance(self.job)
        distinct = {
            geometry_key(source) if source.code == SourceCode.SIMPLE_FAULT else id(source): source
            for source in self.sources
        }
        for source in distinct.values():
            shape = (
                {"lon": np.array(source.mesh.lons), "lat": source.mesh.lats}
                if source.code == SourceCode.MULTI_POINT
                else source
            )
            try:
                box = get_bounding_box(shape, furthest)
            except Exception:  # it is too wide to box; any real error in it shows when it is laid out
                yield _NO_BOX
                return
            yield box


def check_sites_near_sources(job: Job, boxes: Iterable[Sequence[float]]) -> None:
    """Refuse a job in which no site is in any of the `SourceBoxes`, as its maps would all be 0."""
    lon, lat = job.sites.lons, job.sites.lats
    missed = []
    for box in boxes:
        if np.isnan(box[0]) or _inside(box, lon, lat):
            return
        missed.append(box)
    slips = {"lon and lat are swapped": (lat, lon), "west longitudes lack their minus sign": (-lon, lat)}
    likely_slips = [slip for slip, place in slips.items() if any(_inside(box, *place) for box in missed)]
    hint = f"it looks as if {likely_slips[0]}" if likely_slips else "check the sites, which are written lon lat"
    furthest = _maximum_distance(job)
    raise HazdurError(f"{job.path}: no site is within maximum_distance ({furthest:g} km) of a source; {hint}")


def _maximum_distance(job: Job) -> float:
    return float(max(distance for pairs in job.oq.maximum_distance.values() for _, distance in pairs))


def _inside(box: Sequence[float], lon: np.ndarray, lat: np.ndarray) -> bool:
    west, south, east, north = box
    half = (east - west) % 360 / 2
    return bool(np.any((np.abs(continuous(lon, west + half) - west - half) <= half) & (lat >= south) & (lat <= north)))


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
    sites = _sites_with_depths(job.sites.array)
    if not imts or sites is None:
        return
    effects = {region: _ln_basin_effects(of_region, region, imts, sites) for region, of_region in gsims.items()}
    sizes = {region: np.abs(effect).max() for region, effect in effects.items()}
    moved = [region for region in gsims if sizes[region] >= _NOTABLE_LN_AMPLITUDE]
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


def _sites_with_depths(columns: np.ndarray) -> np.ndarray | None:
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


def warn_of_basin_term(job: Job, gsims: Iterable[Gsim]) -> None:
    """Say by how much z1pt0 changes durations, if it looks like a placeholder or the site is outside the basin region.

    Only hazdur's own models have a `basin_region`. There is at most one warning for each such region.
    """
    by_basin_region: dict[str, Adapter] = {}
    for gsim in gsims:
        if isinstance(gsim, Adapter) and "z1pt0" in gsim.floored.model.optional:
            by_basin_region.setdefault(gsim.floored.model.options.get("basin_region", "none"), gsim)
    for region, gsim in by_basin_region.items():
        if region != "none":
            _warn_of_z1pt0(job, gsim, region)


def _warn_of_z1pt0(job: Job, gsim: Adapter, region: str) -> None:
    """Warn if z1pt0 changes this GSIM's durations notably, and is a placeholder or of a site outside `region`."""
    vs30, z1pt0 = _site_values(job, gsim, "vs30"), _site_values(job, gsim, "z1pt0")
    changes = _duration_changes(gsim, vs30, z1pt0)
    notable = np.abs(changes) >= _NOTABLE
    if not notable.any():
        return
    abroad = notable & ~_lies_in(region, job.sites.lons, job.sites.lats)
    if "z1pt0" in job.choice.depths or "z1pt0" in gsim.floored.constants:
        is_placeholder = False  # the user gave it for this very run
    else:
        is_placeholder = not job.has_mapped_z1pt0 or float(np.mean(changes <= -_SUSPECT)) > 0.5
    concerned = notable if is_placeholder or not abroad.any() else abroad
    worst = int(np.argmax(np.abs(changes) * concerned))
    among = f", the most of {concerned.sum():,} sites where it is {_NOTABLE:.0%} or more" if concerned.sum() > 1 else ""
    effect = (
        f"the basin term of {gsim.floored.model.name} {'shortens' if changes[worst] < 0 else 'lengthens'} durations by "
        f"{abs(changes[worst]):.0%} at {job.sites.lons[worst]:g}, {job.sites.lats[worst]:g}{among}: z1pt0 is "
        f"{z1pt0[worst]:.0f} m there, where {mean_z1pt0(vs30[worst], region):.0f} m is usual in {region} for a Vs30 of "
        f"{vs30[worst]:.0f} m/s"
    )
    advice = []
    if is_placeholder:
        advice.append("If that depth is a placeholder, give the site's own with --z1pt0, or -999 for unknown")
    if abroad.any():
        better = _region_of(job.sites.lons[abroad], job.sites.lats[abroad])
        subject = "The site is" if len(changes) == 1 else f"{abroad.sum():,} of the sites are"
        advice.append(
            f"{subject} outside {region}, where that term does not hold; set the model option basin_region={better}"
        )
    if advice:
        warnings.warn(". ".join([effect, *advice]), HazdurWarning, stacklevel=3)
    else:
        log.info(effect)


def _site_values(job: Job, gsim: Adapter, name: str) -> np.ndarray:
    """An input at each site, as the model gets it."""
    columns = job.sites.array
    if name in gsim.floored.constants or name not in columns.dtype.names:
        return np.full(len(columns), gsim.floored.constants.get(name, UNKNOWN), float)
    return np.nan_to_num(columns[name].astype(float), nan=UNKNOWN)


def _duration_changes(gsim: Adapter, vs30: np.ndarray, z1pt0: np.ndarray) -> np.ndarray:
    """At each site, the fraction by which the duration is longer than it would be with an unknown depth."""
    model = gsim.floored.model
    values = {name: np.full(len(vs30), value) for name, value in _DURATION_EARTHQUAKE.items()} | {"vs30": vs30}
    with_depth, _ = model.evaluate(values | {"z1pt0": z1pt0}, model.channels[0])
    without, _ = model.evaluate(values | {"z1pt0": np.full(len(vs30), UNKNOWN)}, model.channels[0])
    return np.asarray(with_depth / without - 1)


def _region_of(lon: np.ndarray, lat: np.ndarray) -> str:
    """The basin_region that fits all these places."""
    return next((region for region in ("California", "Japan") if _lies_in(region, lon, lat).all()), "none")


def _lies_in(region: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Which places are in "California" or "Japan", by outlines that are right to some tens of km on land."""
    if region == "California":
        eastern_edge = np.interp(lat, (34.3, 35.0, 39.0), (-114.1, -114.5, -119.9))
        return (lat >= 32.4) & (lat <= 42.1) & (lon >= -125.5) & (lon <= eastern_edge)
    # Japan's western edge runs past Taiwan, Korea and Russia.
    lon = continuous(lon, 135)
    western_edge = np.interp(lat, (24, 27, 33, 34.7, 36.5, 41, 45.6), (122.7, 124, 128.3, 129.2, 132.5, 138.5, 140.5))
    return (lat >= 24) & (lat <= 45.6) & (lon >= western_edge) & (lon <= 146)
