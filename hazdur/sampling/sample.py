"""Random durations for scenarios, or for a rupture over sites: what `hazdur sample` does."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from hazdur.base.arguments import numbers
from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError
from hazdur.base.inputs import keeps_inputs
from hazdur.base.listener import Listener
from hazdur.base.synonyms import also_takes
from hazdur.base.text import PathLike
from hazdur.distributions.scores import Seed, resolve_seed
from hazdur.models.prediction.branches import USUAL_FRACTILES, checked_fractiles
from hazdur.models.prediction.draws import Correlation
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.trees.tree import TreeSource
from hazdur.sampling.draws import draw_batches, draw_figures, write_draws
from hazdur.sampling.scenarios import Models, Question


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How to draw, and what to write. `sample_scenarios` describes each field."""

    rupture: PathLike | None
    sites: PathLike | None
    count: int
    seed: Seed
    method: str
    truncation_level: float | None
    min_intensity: float | str | None
    correlation: Correlation | PathLike
    site_range: float | None
    spatial_correlation: str | None
    epistemic: int | None
    fractiles: list[float]
    output: PathLike | None
    fan_chart: PathLike | None
    map: PathLike | None
    overwrite: bool

    def __post_init__(self) -> None:
        if self.fractiles and self.epistemic is None:
            raise HazdurError("--fractiles are taken over epistemic members; add --epistemic N")
        if self.output and Path(self.output).suffix.lower() not in (".nc", ".csv"):
            raise HazdurError(f"{self.output}: the output must end in .nc or .csv")


class Sampled(NamedTuple):
    """The draws, the predictions that they came from, and the seed and the floor on intensity that were used."""

    result: xr.Dataset
    predictions: list[Prediction]
    seed: int
    floor: float | None


@also_takes(duration_model="model", n="count")
@keeps_inputs
def sample_scenarios(
    scenarios: PathLike | None = None,
    *,
    model: Models | None = None,
    duration_tree: TreeSource | None = None,
    setting: str | None = None,
    weights: Sequence[float] | None = None,
    duration: str | None = None,
    rupture: PathLike | None = None,
    sites: PathLike | None = None,
    count: int = 1000,
    seed: Seed = None,
    method: str = "monte-carlo",
    truncation_level: float | None = None,
    min_intensity: float | str | None = None,
    correlation: Correlation | PathLike = "fitted",
    site_range: float | None = None,
    spatial_correlation: str | None = None,
    epistemic: int | None = None,
    fractiles: Sequence[float] | None = None,
    output: PathLike | None = None,
    fan_chart: PathLike | None = None,
    map: PathLike | None = None,
    overwrite: bool = False,
    **inputs: Any,
) -> xr.Dataset:
    """Draw random durations for a scenario, a file of them, or a rupture over sites, as `hazdur sample` does.

    Parameters:
        scenarios: the path of a table (CSV or .xlsx) with a scenario in each row. Its columns are inputs and options.
        model: a model or its name, or several for their mixture. By default it is `NovikovaTrifunac1994`, or with a
            `duration` the default for the setting.
        duration_model: another name for `model`.
        duration_tree: in place of a model, a logic tree of them: "standard", or the path of a GSIM logic tree.
        setting: "active" (crust, the default), "stable" (crust), "interface" or "slab".
        weights: of several models; by default they are equal.
        duration: a significant duration, such as "D5-95".
        rupture: one of the engine's rupture files (NRML), to sample over `sites`.
        sites: the path of a site model: a table with lon, lat and any site inputs.
        count: how many draws. A power of two is best for "sobol".
        n: another name for `count`.
        seed: a whole number or a NumPy Generator. The same seed gives the same draws.
        method: "monte-carlo", "latin-hypercube" or "sobol".
        truncation_level: cut the residual at so many standard deviations, as the engine does.
        min_intensity: a draw whose Modified Mercalli intensity is below this is 0. With a `rupture` it is by default
            the model's floor, which 0 removes.
        correlation: between channels: "fitted", "independent", "full", a matrix, or the path of a table.
        site_range: in km; correlates sites h km apart as exp(-3 h / site_range).
        spatial_correlation: "DuNing2021", the published correlation of significant duration between sites.
        epistemic: the count of members in a dimension of models, branches and coefficients.
        fractiles: from 0 to 1, over those members; by default 0.05, 0.5 and 0.95.
        output: a .nc or .csv file to write the draws to.
        fan_chart: a file for a figure of the spread by frequency.
        map: a file for a map of the scenario.
        overwrite: replace those files if they exist.
        inputs: the models' inputs and options, in the units of their `predict`. Several lists give every combination.

    Returns:
        The draws over "sample", as `duration` (s), and `outside_share`. With `epistemic`, also their `fractiles` and
        the `variance` by cause. The attribute `seed` repeats them.

    >>> sample_scenarios(duration="D5-95", magnitude=[6, 7], rupture_distance=20, vs30=400, count=8).duration.shape
    (8, 2)
    """
    plan = Plan(
        rupture=rupture,
        sites=sites,
        count=count,
        seed=seed,
        method=method,
        truncation_level=truncation_level,
        min_intensity=min_intensity,
        correlation=correlation,
        site_range=site_range,
        spatial_correlation=spatial_correlation,
        epistemic=epistemic,
        fractiles=numbers("fractiles", fractiles),
        output=output,
        fan_chart=fan_chart,
        map=map,
        overwrite=overwrite,
    )
    listener = Listener()
    chosen = {"model": model, "duration_tree": duration_tree, "setting": setting, "weights": weights}
    request = Question.of(inputs | chosen | {"duration": duration}, scenarios, listener)
    with sampled(request, plan, listener) as drawn:
        return drawn.result


@contextmanager
def sampled(request: Question, plan: Plan, listener: Listener) -> Iterator[Sampled]:
    """The draws. Their files appear only when the block ends, so that a failure to print them leaves none."""
    fractiles = checked_fractiles(plan.fractiles or USUAL_FRACTILES)
    if (plan.rupture is None) != (plan.sites is None) or (plan.rupture and request.table is not None):
        raise HazdurError("give --rupture with --sites, or --scenarios, or neither")
    arguments, *other_durations = request.for_each_duration()
    if other_durations:
        raise HazdurError("sample draws one --duration at a time; a scenario job draws several together")
    floor = plan.min_intensity
    if floor is None:
        floor = request.models[0].default_floor if plan.rupture else None
    elif isinstance(floor, str):
        floor = INPUTS["intensity"].parse(floor)
    seed = resolve_seed(plan.seed)
    settings = {
        "count": plan.count,
        "seed": seed,
        "method": plan.method,
        "truncation_level": plan.truncation_level,
        "min_intensity": floor or None,
        "epistemic": plan.epistemic,
        "site_range": plan.site_range,
        "spatial_correlation": plan.spatial_correlation,
        "one_event": True if plan.rupture else None,
    }
    with ExitStack() as stack:
        data_file, fan_file, map_file = (
            stack.enter_context(atomic_file(path, overwrite=plan.overwrite)) if path else None
            for path in (plan.output, plan.fan_chart, plan.map)
        )
        if plan.rupture and plan.sites:
            batches, fault_trace = _over_sites(request, arguments, plan.rupture, plan.sites, listener)
        else:
            batches, fault_trace = request.batches(arguments), {}
        predictions = [prediction for _, prediction in batches]
        result = draw_batches(batches, plan.correlation, settings, fractiles).assign(fault_trace)
        draw_figures(result, predictions[0].measure.name, fan_file, map_file)
        if data_file:
            write_draws(result, predictions, data_file)
        yield Sampled(result, predictions, seed, floor)


def _over_sites(
    request: Question, arguments: dict[str, Any], rupture: PathLike, sites: PathLike, listener: Listener
) -> tuple[list[Any], dict[str, Any]]:
    """The one batch of a rupture over sites, and the rupture's trace."""
    request.refuse_lists("--rupture")
    with listener.engine():
        from hazdur.calculator.job.rupture import rupture_inputs

        inputs, fault_trace = rupture_inputs(rupture, sites, request.models, arguments)
    prediction = request.predict(inputs | arguments)
    # Every rupture has a depth, so it is no news that some equations do without it.
    unused = [name for name in prediction.unused if name != "depth"]
    return [(None, Prediction(prediction.parts, prediction.template, unused))], fault_trace
