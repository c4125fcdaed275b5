"""Hazard from rupture rates and distances held in plain arrays, for codes other than OpenQuake."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hazdur.base import limits
from hazdur.base.arguments import check_unit, numbers, one_number
from hazdur.base.errors import HazdurError, nearest, unknown
from hazdur.base.options import also_takes
from hazdur.calculator.labels import Imt, return_period_coords
from hazdur.distributions.composite import cut_probability
from hazdur.hazard.result import assemble
from hazdur.models.model import Channel, Model
from hazdur.models.prediction.floored import FlooredModel, check_floor, take
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.predict import channel_array, last_labels, paired
from hazdur.sums.curves import Curves, add_rates
from hazdur.sums.maps import DEFAULT_RETURN_PERIODS, Levels, target_poes
from hazdur.sums.ranges import warn_of_share

_CHUNK, _MOST_SITES = 32_768, 256
_EXTRA = ("rate", "intensity_sigma")


@also_takes(duration_model="model", return_period="return_periods")
def integrate(
    model: Model,
    ruptures: xr.Dataset | pd.DataFrame | Mapping[str, ArrayLike],
    levels: ArrayLike,
    *,
    channels: ArrayLike | None = None,
    investigation_time: float = 50.0,
    truncation_level: float | None = None,
    min_intensity: float | None = None,
    return_periods: Sequence[float] = DEFAULT_RETURN_PERIODS,
) -> xr.Dataset:
    """Poisson hazard curves and maps, laid out as in hazard.nc, with the annual `rate` of exceedance added.

    Parameters:
        model: the duration model.
        duration_model: another name for `model`.
        ruptures: the "rate" (per year) and the model's inputs, and optionally "intensity_sigma". In a Dataset they
            broadcast by name, and every dimension but "site" is summed over. Plain arrays broadcast as in NumPy to
            (ruptures,) for one site or to (sites, ruptures); or they list contexts, with each one's site in "site".
            The columns of a DataFrame are such arrays, and Series are paired by label.
        levels: the values at which to give the curves, in s for a duration.
        channels: frequencies (Hz) or periods (s); by default the model's own.
        investigation_time: the years in which `poe` is the probability of exceedance.
        truncation_level: cut the residual at so many standard deviations, as the engine does.
        min_intensity: shaking below this Modified Mercalli intensity does not count. By default it is the model's
            floor, which is 5 for relative durations; 0 removes it.
        return_periods: of the maps, in years.
        return_period: another name for `return_periods`.

    Returns:
        The curves `poe` and `rate` (per year), and the maps `uniform_hazard`, in the units of `levels`.

    >>> import hazdur
    >>> ruptures = {"rate": [0.05, 0.01], "magnitude": [5, 6], "epicentral_distance": 11, "depth": 8}
    >>> result = integrate(hazdur.NovikovaTrifunac1994(), ruptures, [5, 10, 20, 40], channels=[1.1])
    >>> result.poe.dims, result.uniform_hazard.dims
    (('site', 'frequency', 'duration'), ('site', 'frequency', 'return_period'))
    """
    truncation_level = one_number("truncation_level", truncation_level)
    check_unit("levels", levels, model.measure.units)
    if not investigation_time > 0:
        raise HazdurError(f"investigation_time is {investigation_time}; give a positive number of years")
    values, site, sites, coords = _contexts(model, ruptures)
    settled = model.cases(values)[0][1]
    settled.require(values)
    floor = check_floor(settled, model.default_floor if min_intensity is None else min_intensity)
    picked: list[Channel] = list(settled.channels)
    if channels is not None:
        if not model.axis:
            raise HazdurError(f"{model.name} is broadband; leave channels out")
        picked = np.sort(np.atleast_1d(channel_array(model.axis, channels))).tolist()
    imts = [_imt(model, channel) for channel in picked]
    asked = np.tile(np.asarray(levels, float).ravel(), (len(imts), 1))
    grid = Levels.around(asked, [imt.units == "s" for imt in imts])
    limits.check(sites * grid.levels.size, limits.MAPPED_VALUES, "sites times channels times levels", "split the sites")

    curves = Curves(FlooredModel(model, floor), dict(enumerate(picked)), grid.levels, cut_probability(truncation_level))
    split = np.zeros((sites, 2, *grid.levels.shape))  # inside and outside the model's data
    for chunk in _chunks(site):
        inputs = take(values, chunk)
        rate = np.broadcast_to(inputs.pop("rate"), len(site[chunk]))
        for ground_motions in curves.ground_motions(inputs, len(rate)):
            add_rates(ground_motions, site[chunk], rate, grid.levels, curves.tail_mass, split)

    rates = split.sum(1)
    poe = -np.expm1(-investigation_time * rates)
    targets = target_poes(numbers("return_periods", return_periods, "year"), investigation_time)
    maps, flags = grid.invert(poe, targets)
    share = grid.share_at(split[:, 1], rates, maps) if model.ranges else np.full(maps.shape, np.nan)
    warn_of_share(share, [(model, curves.tally)])
    arrays = {"poe": poe[..., grid.asked], "uniform_hazard": maps, "map_flag": flags, "outside_share": share}
    result = assemble(imts, asked, arrays, {**coords, **return_period_coords(targets, investigation_time)})
    result["rate"] = result["poe"].dims, rates[..., grid.asked], {"units": "1/year"}
    return result.assign_attrs(
        models=", ".join(case.label for _, case in model.cases(values)),
        min_intensity=floor or "none",
        truncation_level="none" if truncation_level is None else truncation_level,
        investigation_time=investigation_time,
    )


def _imt(model: Model, channel: Channel) -> Imt:
    measure = model.measure
    name = (measure.imt or measure.name) + (f"({channel})" if channel else "")
    return Imt(name, measure.units, channel if measure.imt == "DUR" else None)


def _chunks(site: np.ndarray) -> Iterator[slice]:
    start = 0
    while start < len(site):
        stop = min(start + _CHUNK, int(np.searchsorted(site, site[start] + _MOST_SITES)))
        yield slice(start, stop)
        start = stop


def _check_units(arrays: Mapping[str, Any]) -> None:
    units = {name: spec.unit for name, spec in INPUTS.items()} | {"rate": "1/year", "intensity_sigma": ""}
    for name, array in arrays.items():
        check_unit(name, array, units[name])


def _check_data_arrays(ruptures: Mapping[str, Any]) -> None:
    """Refuse DataArrays in a plain mapping that would broadcast by position otherwise than by name and label."""
    arrays = {name: array for name, array in ruptures.items() if isinstance(array, xr.DataArray) and array.ndim}
    if not arrays:
        return
    dims = max((array.dims for array in arrays.values()), key=len)
    try:
        xr.align(*arrays.values(), join="exact", copy=False)
        line_up = all(array.dims == dims[-array.ndim :] for array in arrays.values())
    except ValueError:
        line_up = False
    if not line_up:
        raise HazdurError(f"the dimensions or labels of {', '.join(arrays)} differ; put them in one xarray Dataset")


def _contexts(model: Model, ruptures: Any) -> tuple[dict[str, Any], np.ndarray, int, dict[str, Any]]:
    """Checked inputs as flat arrays sorted by site, each context's site, the number of sites, and their labels."""
    wanted, coords = (*_EXTRA, *model.inputs), {}
    if isinstance(ruptures, xr.Dataset):
        for name in map(str, ruptures.data_vars):
            if name not in INPUTS and name not in wanted and nearest(name, wanted, cutoff=0.82):
                raise unknown("variable", name, wanted)
        names = [name for name in wanted if name in ruptures.variables]
        _check_units({name: ruptures[name] for name in names})
        sizes = {"site": ruptures.sizes.get("site", 1)} | {d: n for v in names for d, n in ruptures[v].sizes.items()}
        coords = {str(name): coord.variable for name, coord in ruptures.coords.items() if coord.dims == ("site",)}
        ruptures = {name: ruptures[name].variable.set_dims(sizes).values.reshape(sizes["site"], -1) for name in names}
    else:
        ruptures = {name: ruptures[name] for name in list(ruptures)}
        _check_units({name: array for name, array in ruptures.items() if name in wanted})
        _check_data_arrays(ruptures)
        ruptures = paired(ruptures, last_labels(ruptures.values()))
    for name in ruptures.keys() - {*wanted, *INPUTS, "site"}:
        raise unknown("array", name, wanted)
    if "rate" not in ruptures:
        raise HazdurError('the ruptures have no "rate"; add their annual rates')
    values = {name: INPUTS[name].checked(ruptures[name]) for name in model.inputs if name in ruptures}
    for name in {*_EXTRA, "site"} & ruptures.keys():
        values[name] = np.asarray(ruptures[name], None if name == "site" else float)
        if not (np.all(values[name] >= 0) and np.isfinite(values[name]).all()):
            raise HazdurError(f"{name} must be finite and not negative")
    try:
        shape = np.broadcast_shapes((1,), *(value.shape for value in values.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in values.items())
        raise HazdurError(f"the shapes of {shapes} do not broadcast to (sites, ruptures)") from None
    flat = {name: np.broadcast_to(v, shape).ravel() if v.ndim or name == "site" else v for name, v in values.items()}
    if "site" not in flat:
        sites = shape[0] if len(shape) > 1 else 1
        return flat, np.repeat(np.arange(sites), np.prod(shape) // sites), sites, coords
    site = flat.pop("site")
    if site.dtype.kind not in "iu":
        raise HazdurError('"site" must hold whole numbers from 0')
    order = np.argsort(site, kind="stable")
    return take(flat, order), site[order].astype(np.intp), int(site.max(initial=0)) + 1, coords
