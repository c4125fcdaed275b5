"""Hazard curves and uniform-hazard maps."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from hazdur.calculator.ruptures.group import RuptureGroup
from hazdur.calculator.ruptures.models import GroundMotionModel, HazdurModel
from hazdur.calculator.ruptures.rupture_set import Contexts, RuptureSet, SiteArrays
from hazdur.calculator.task import FRAGILE, Arrays, dropped_rates
from hazdur.hazard import coefficient_draws as fractiles
from hazdur.hazard.crossed_tree import CrossedTree
from hazdur.models.prediction.floored import ModelInputs
from hazdur.models.prediction.interface import AnyModel, drawn_model
from hazdur.sums.cells import merge_contexts
from hazdur.sums.curves import add_exact_rates, add_rates
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.maps import Levels

_MOST_SITES = 256
_VALUES_AT_ONCE = 20_000_000
_NUDGE = 0.02  # about the most that merging moves a rate


@dataclass(frozen=True)
class Maps:
    """The levels, the probabilities to map, and the logic-tree quantiles."""

    levels: Levels
    targets: np.ndarray
    quantiles: np.ndarray

    def block_size(self, tree: LogicTree, copies: float) -> int:
        """How many sites' curves fit in memory, with `copies` of each branch's."""
        paths, branches = tree.counts.shape
        per_site = self.levels.levels.size * (branches * copies + (0 if tree.use_rates else 3 * paths))
        return int(np.clip(_VALUES_AT_ONCE // per_site, 1, _MOST_SITES))

    def arrays(self, tree: LogicTree | CrossedTree, split: np.ndarray, undeclared: set[int]) -> Arrays:
        """The variables of hazard.nc for a block of sites, from annual rates of exceedance.

        `split` has the shape (branches, sites, 2, measures, levels), with the rates from inside the models' data first
        and those from outside it second. `undeclared` has the indices of the measures with a model that states no data
        range.
        """
        rates = split.sum(2)
        poe = tree.mean(rates)
        values, flags = self.levels.invert(poe, self.targets)
        share = self.levels.share_at(tree.mean_rate(split[:, :, 1]), tree.mean_rate(rates), values)
        share[:, list(undeclared)] = np.nan
        out = {"poe": poe[..., self.levels.asked], "uniform_hazard": values, "map_flag": flags, "outside_share": share}
        out[FRAGILE] = self.fragile_curves(poe[None])
        if len(self.quantiles):
            curves = tree.quantiles(rates, self.quantiles)
            out[FRAGILE] |= self.fragile_curves(curves)
            out["poe_quantile"] = np.moveaxis(curves[..., self.levels.asked], 0, -1)
            out |= self.more_maps("quantile", curves)
        return out

    def fragile(self, maps_at: Callable[[np.ndarray], np.ndarray], maps: np.ndarray) -> np.ndarray:
        """Whether each site's map value is so sensitive to the rates that it must be summed without merging.

        That is so where a floor is passed about once in the return period, and the map falls steeply to 0. `maps` has
        the values with sites first, and `maps_at` gives them for other probabilities.
        """
        steep = maps_at((1 - _NUDGE) * self.targets) > (1 + _NUDGE) * maps
        return steep.reshape(len(steep), -1).any(1)

    def fragile_curves(self, curves: np.ndarray) -> np.ndarray:
        """As `fragile`, for the maps of probabilities of exceedance, shape (curves, sites, measures, levels)."""

        def maps_at(targets: np.ndarray) -> np.ndarray:
            return self.levels.invert(curves, targets)[0].swapaxes(0, 1)

        return self.fragile(maps_at, maps_at(self.targets))

    def more_maps(self, suffix: str, curves: np.ndarray) -> Arrays:
        """The maps of a stack of curves, whose first axis becomes the last."""
        values, flags = self.levels.invert(curves, self.targets)
        return {f"uniform_hazard_{suffix}": np.moveaxis(values, 0, -1), f"map_flag_{suffix}": np.moveaxis(flags, 0, -1)}


def checked_maps(arrays: Arrays) -> Arrays:
    """The maps among a task's results, the mean first."""
    return {name: arrays[name] for name in sorted(arrays) if name.startswith("uniform_hazard")}


def compact(arrays: Arrays) -> Arrays:
    """The arrays, with those of floats in single precision."""
    return {name: array.astype(np.float32) if array.dtype.kind == "f" else array for name, array in arrays.items()}


@dataclass(frozen=True)
class CurveTask:
    """Curves and maps of a job's own measures; also under other `floors`, and under `draws` of the coefficients."""

    maps: Maps
    cut: float
    floors: Sequence[float] = ()
    draws: int = 0
    fractiles: Sequence[float] = ()
    seed: int = 0
    _drawn: dict[AnyModel, list[AnyModel]] = field(default_factory=dict)

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        return self.maps.block_size(tree, 3 * (1 + len(self.floors)) + self.draws / 20)

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
        levels = self.maps.levels
        groups = [group.near(sites) for group in groups]
        split = np.zeros((1 + len(self.floors), tree.counts.shape[1], len(sites), 2, *levels.levels.shape))
        cells: dict[int, list[ModelInputs]] = defaultdict(list)
        undeclared: set[int] = set()
        for group in groups:
            for pairs in group.ruptures.chunks(sites):
                for number, model in group.models.items():
                    for f, floored in enumerate(self._under_floors(model)):
                        motion, site, rate = _motion(floored, pairs, group.ruptures)
                        if motion is None:
                            continue
                        if pairs.occurrence:
                            add_exact_rates(motion, pairs.occurrence, rate, levels.levels, self.cut, split[f, number])
                        else:
                            add_rates(motion, site, rate, levels.levels, self.cut, split[f, number])
                        undeclared.update(motion.distributions if motion.outside is None else ())
                        if f == 0 and motion.contexts and self._draws_of(motion.contexts.model):
                            terms = motion.contexts._replace(
                                pair=site[motion.pair], weight=rate[motion.pair] * motion.weight
                            )
                            cells[number].append(_coarse([terms]))

        out = self.maps.arrays(tree, split[0], undeclared)
        if self.floors:
            by_floor = np.array([tree.mean(rates.sum(2)) for rates in split[1:]])
            out |= self.maps.more_maps("by_floor", by_floor)
            out[FRAGILE] |= self.maps.fragile_curves(by_floor)
        elif not any(_has_floor(model) for group in groups for model in group.models.values()):
            del out[FRAGILE]  # without a floor, merging keeps the total rate, so a flat curve is no less accurate
        if self.draws:
            out["uniform_hazard_fractile"] = self._fractile_maps(tree, groups, split[0].sum(2), cells)
        return compact(out | {"dropped_rate": dropped_rates(tree, groups, sites)})

    def checked(self, arrays: Arrays) -> Arrays:
        return checked_maps(arrays)

    def _under_floors(self, model: GroundMotionModel) -> list[GroundMotionModel]:
        return [model, *(model.with_floor(floor) if isinstance(model, HazdurModel) else model for floor in self.floors)]

    def _draws_of(self, model: AnyModel) -> list[AnyModel]:
        """The model under each draw of its coefficients; none if their errors are not published."""
        if model not in self._drawn:
            varies = self.draws and drawn_model(model, self.seed, 0) is not model
            self._drawn[model] = [drawn_model(model, self.seed, n) for n in range(self.draws)] if varies else []
        return self._drawn[model]

    def _fractile_maps(
        self, tree: LogicTree, groups: Sequence[RuptureGroup], rates: np.ndarray, cells: dict[int, list[ModelInputs]]
    ) -> np.ndarray:
        varied = {
            number: fractiles.DrawnBranch(model.channels, _coarse(cells[number]), self._draws_of(model.floored.model))
            for group in groups
            for number, model in group.models.items()
            if number in cells and isinstance(model, HazdurModel)
        }
        maps = fractiles.drawn_maps(rates, varied, self.draws, tree, self.maps.levels, self.cut, self.maps.targets)
        return np.moveaxis(np.quantile(maps, self.fractiles, axis=0), 0, -1)


def _has_floor(model: GroundMotionModel) -> bool:
    return isinstance(model, HazdurModel) and bool(model.floored.min_intensity)


def _motion(
    model: GroundMotionModel, pairs: Contexts, ruptures: RuptureSet
) -> tuple[GroundMotions | None, np.ndarray, np.ndarray]:
    """A model's motion, and the site and rate of whatever its terms come from."""
    if ruptures.merged and isinstance(model, HazdurModel) and model.floored.intensity_model:
        motion = model.merged_motion(pairs, ruptures.refinement)
        return motion, np.arange(len(pairs.sites)), np.ones(len(pairs.sites))
    return model.motion(pairs), pairs.site, pairs.rate


def _coarse(parts: Sequence[ModelInputs]) -> ModelInputs:
    """The terms of one model, merged into the coarse cells on which draws of its coefficients are evaluated."""
    model, values = parts[0].model, parts[0].values
    names = [*model.needs, *(name for name in model.optional if name in values)]
    return merge_contexts(parts, names, fractiles.INTENSITY_STEP, fractiles.DISTANCE_STEP)
