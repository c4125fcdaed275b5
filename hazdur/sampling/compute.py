"""`hazdur sample`: random durations for scenarios, or for a rupture over sites."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError, fold, located
from hazdur.base.listener import Listener, new_listener
from hazdur.base.tables import read_table
from hazdur.base.text import PathLike, to_number
from hazdur.distributions.scores import resolve_seed
from hazdur.models.correlation.channels import KINDS
from hazdur.models.prediction.predict import COLUMN_UNITS
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.scenarios import USUAL_FRACTILES, checked_fractiles
from hazdur.sampling.ensemble import sample, summarise
from hazdur.sampling.request import SampleRequest, takes_with_inputs
from hazdur.sampling.result import draw_figures, joined, labelled_draws, write_draws
from hazdur.sampling.scenarios import Batch, ScenarioSet


class Sampled(NamedTuple):
    """The draws, the predictions that they came from, and the seed and the floor on intensity that were used."""

    result: xr.Dataset
    predictions: list[Prediction]
    seed: int
    floor: float | None


@takes_with_inputs(SampleRequest)
def sample_scenarios(request: SampleRequest) -> xr.Dataset:
    """Draw random durations for a scenario, a file of them, or a rupture over sites, as `hazdur sample` does.

    A draw is F⁻¹(Φ(z)), where F is the model's distribution for the scenario and z is a standard normal score. The
    correlations between channels and between sites are those of the scores.

    Returns:
        The draws over "sample", as `duration` (s), and `outside_share`. With `epistemic`, also their `fractiles` and
        the `variance` by cause. The attribute `seed` repeats them.

    >>> sample_scenarios(duration="D5-95", magnitude=[6, 7], rupture_distance=20, vs30=400, count=8).duration.shape
    (8, 2)
    """
    with sampled(request) as drawn:
        return drawn.result


@contextmanager
def sampled(request: SampleRequest) -> Iterator[Sampled]:
    """The draws. Their files appear only when the block ends, so that a failure to print them leaves none."""
    listener = new_listener()
    scenarios = ScenarioSet.of(request, request.scenarios, listener)
    fractiles = checked_fractiles(request.fractiles or USUAL_FRACTILES)
    [arguments] = scenarios.for_each_duration()
    floor: Any = request.min_intensity
    if floor is None and request.rupture:
        floor = scenarios.models[0].default_floor
    seed = resolve_seed(request.seed)
    with ExitStack() as stack:
        data_file, fan_file, map_file = (
            stack.enter_context(atomic_file(path, overwrite=request.overwrite)) if path else None
            for path in (request.output, request.fan_chart, request.map)
        )
        if request.rupture and request.sites:
            batches, fault_trace = _over_sites(scenarios, arguments, request.rupture, request.sites, listener)
        else:
            batches, fault_trace = scenarios.batches(arguments), {}
        predictions = [batch.prediction for batch in batches]
        _check_batches(predictions, request)
        result = joined(_drawn(batches, request, seed, floor, fractiles), batches).assign(fault_trace)
        draw_figures(result, predictions[0].measure.name, fan_file, map_file)
        if data_file:
            write_draws(result, predictions, data_file)
        yield Sampled(result, predictions, seed, floor)


def _over_sites(
    scenarios: ScenarioSet, arguments: dict[str, Any], rupture: PathLike, sites: PathLike, listener: Listener
) -> tuple[list[Batch], dict[str, Any]]:
    """The one batch of a rupture over sites, and the rupture's trace."""
    scenarios.refuse_lists("--rupture")
    with listener.engine():
        from hazdur.sampling.rupture import rupture_inputs

        inputs, fault_trace = rupture_inputs(rupture, sites, scenarios.models, arguments)
    prediction = scenarios.predict(inputs | arguments)
    # Every rupture has a depth, so an equation that does without it needs no note.
    unused = [name for name in prediction.unused if name != "depth"]
    return [Batch(None, Prediction(prediction.parts, prediction.template, unused))], fault_trace


def _check_batches(predictions: list[Prediction], request: SampleRequest) -> None:
    """Refuse batches whose draws cannot be joined into one result, or would be too many."""
    first, several = predictions[0], len(predictions) > 1
    if any(other.channels != first.channels or other.measure != first.measure for other in predictions):
        raise HazdurError(
            "the table's rows ask for different channels or quantities; sample each kind from its own table"
        )
    if several and (request.site_range or request.spatial_correlation):
        raise HazdurError(
            "--site-range and --spatial-correlation need rows that all have the same options and known inputs; "
            "write -999 for an unknown z1pt0"
        )
    size = request.count * (request.epistemic or 1) * sum(prediction.template.size for prediction in predictions)
    most = limits.DRAWN_VALUES // 2 if several else limits.DRAWN_VALUES  # joining them makes copies
    limits.check(size, most, "draws times scenarios times channels", "draw fewer at a time")


def _drawn(
    batches: list[Batch], request: SampleRequest, seed: int, floor: float | None, fractiles: Sequence[float]
) -> Iterator[xr.Dataset]:
    """The draws of each batch. A row of a table draws from its own stream, whichever batch it is in."""
    first = batches[0].prediction
    correlation: Any = request.correlation
    is_path = isinstance(correlation, str | Path) and fold(str(correlation)) not in KINDS and Path(correlation).suffix
    if is_path and first.axis:
        correlation = read_correlation(correlation, first.axis, first.channels)
    for rows, prediction in batches:
        draws = sample(
            prediction,
            request.count,
            seed,
            method=request.method,
            truncation_level=request.truncation_level,
            correlation=correlation,
            min_intensity=floor or None,
            epistemic=request.epistemic,
            site_range=request.site_range,
            streams=None if rows is None else rows.tolist(),
            spatial_correlation=request.spatial_correlation,
            one_event=True if request.rupture else None,
        )
        spread = summarise(prediction, draws, fractiles=fractiles) if request.epistemic else xr.Dataset()
        yield labelled_draws(draws, prediction, spread)


def read_correlation(path: PathLike, axis: str, channels: Sequence[float]) -> np.ndarray:
    """A user's correlations among `channels`, from a table whose first column and header both list channels."""
    table = read_table(path, [axis], required=[axis], units=COLUMN_UNITS)
    with located(f"{path}, header"):
        columns = {to_number(name, "," if "," in name else "."): name for name in table.cells if name != axis}
    rows = table.numbers(axis).tolist()
    for channel in channels:
        if channel not in columns or rows.count(channel) != 1:
            raise HazdurError(f"{path}: needs one row and one column for {axis} {channel:g}; add them")
    return np.array([table.numbers(columns[channel]) for channel in channels]).T[[rows.index(c) for c in channels]]
