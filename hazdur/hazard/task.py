"""What a worker computes for `run`: hazard curves and uniform-hazard maps at a block of sites.

It gets the contexts and ground motions of each source group (calculator/ruptures/), and sums each branch's rates of
exceedance: `CurveTask` by sums/curves.py, and `JointTask` by sums/joint.py. `Maps` then takes their mean over the logic
tree (sums/logic_tree.py) and reads the return periods from it (sums/maps.py).
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hazdur.calculator.ruptures.contexts import Contexts, RuptureSet, SiteArrays
from hazdur.calculator.ruptures.models import GroundMotionModel, HazdurModel, RuptureGroup, region_of_each_branch
from hazdur.calculator.task import SENSITIVE, Arrays, dropped_rates, sites_per_block
from hazdur.hazard.coefficient_draws import DrawnBranch, coarse, drawn_maps
from hazdur.hazard.crossed_tree import CrossedTree
from hazdur.models.prediction.floored import ModelInputs
from hazdur.models.prediction.interface import AnyModel, drawn_model
from hazdur.sums.curves import add_exact_rates, add_rates
from hazdur.sums.fractiles import TreeSpread
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.joint import exact_joint_rates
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
        out[SENSITIVE] = self.sensitive_curves(poe[None])
        if len(self.quantiles):
            curves = tree.quantiles(rates, self.quantiles)
            out[SENSITIVE] |= self.sensitive_curves(curves)
            out["poe_quantile"] = np.moveaxis(curves[..., self.levels.asked], 0, -1)
            out |= self.more_maps("quantile", curves)
        return out

    def sensitive(self, maps_at: Callable[[np.ndarray], np.ndarray], maps: np.ndarray) -> np.ndarray:
        """Whether each site's map value is so sensitive to the rates that it must be summed without merging.

        That is so where a floor is passed about once in the return period, and the map falls steeply to 0. `maps` has
        the values with sites first, and `maps_at` gives them for other probabilities.
        """
        steep = maps_at((1 - _NUDGE) * self.targets) > (1 + _NUDGE) * maps
        return steep.reshape(len(steep), -1).any(1)

    def sensitive_curves(self, curves: np.ndarray) -> np.ndarray:
        """As `sensitive`, for the maps of probabilities of exceedance, shape (curves, sites, measures, levels)."""

        def maps_at(targets: np.ndarray) -> np.ndarray:
            return self.levels.invert(curves, targets)[0].swapaxes(0, 1)

        return self.sensitive(maps_at, maps_at(self.targets))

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
    tail_mass: float
    floors: Sequence[float] = ()
    draws: int = 0
    fractiles: Sequence[float] = ()
    seed: int = 0
    _drawn: dict[AnyModel, list[AnyModel]] = field(default_factory=dict)

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        return self.maps.block_size(tree, 3 * (1 + len(self.floors)) + self.draws / 20)

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
        levels = self.maps.levels.levels
        groups = [group.near(sites) for group in groups]
        split = np.zeros((1 + len(self.floors), tree.counts.shape[1], len(sites), 2, *levels.shape))
        cells: dict[int, list[ModelInputs]] = defaultdict(list)
        undeclared: set[int] = set()
        for group in groups:
            for contexts in group.ruptures.chunks(sites):
                for number, model in group.models.items():
                    for f, floored in enumerate(self._under_floors(model)):
                        predicted, site, rate = _ground_motions(floored, contexts, group.ruptures)
                        if predicted is None:
                            continue
                        if contexts.occurrence:
                            add_exact_rates(
                                predicted, contexts.occurrence, rate, levels, self.tail_mass, split[f, number]
                            )
                        else:
                            add_rates(predicted, site, rate, levels, self.tail_mass, split[f, number])
                        undeclared.update(predicted.distributions if predicted.outside is None else ())
                        if f == 0 and (inputs := predicted.model_inputs) and self._draws_of(inputs.model):
                            weight = rate[predicted.context] * predicted.weight
                            cells[number].append(coarse([inputs._replace(context=site[inputs.context], weight=weight)]))

        out = self.maps.arrays(tree, split[0], undeclared)
        if self.floors:
            by_floor = np.array([tree.mean(rates.sum(2)) for rates in split[1:]])
            out |= self.maps.more_maps("by_floor", by_floor)
            out[SENSITIVE] |= self.maps.sensitive_curves(by_floor)
        elif not any(_has_floor(model) for group in groups for model in group.models.values()):
            del out[SENSITIVE]  # without a floor, merging keeps the total rate, so a flat curve is no less accurate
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
            number: DrawnBranch(model.channels, coarse(cells[number]), self._draws_of(model.floored.model))
            for group in groups
            for number, model in group.models.items()
            if number in cells and isinstance(model, HazdurModel)
        }
        maps = drawn_maps(rates, varied, self.draws, tree, self.maps.levels, self.tail_mass, self.maps.targets)
        return np.moveaxis(np.quantile(maps, self.fractiles, axis=0), 0, -1)


def _has_floor(model: GroundMotionModel) -> bool:
    return isinstance(model, HazdurModel) and bool(model.floored.min_intensity)


def _ground_motions(
    model: GroundMotionModel, contexts: Contexts, ruptures: RuptureSet
) -> tuple[GroundMotions | None, np.ndarray, np.ndarray]:
    """A model's ground motions, and the site and rate of whatever its components come from."""
    if ruptures.merged and isinstance(model, HazdurModel) and model.floored.intensity_model:
        ground_motions = model.merged_ground_motions(contexts, ruptures.refinement)
        return ground_motions, np.arange(len(contexts.sites)), np.ones(len(contexts.sites))
    return model.ground_motions(contexts), contexts.site, contexts.rate


@dataclass(frozen=True)
class JointTask:
    """Curves and maps of the duration D of shaking whose amplitude A passes a floor: rate(A > `min_shaking`, D > d).

    The job's one measure is the amplitude. `spread` describes the duration tree.
    """

    maps: Maps
    tail_mass: float
    min_shaking: float
    regions: Sequence[str]
    spread: TreeSpread
    _trees: dict[int, CrossedTree] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_trees": {}}

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        crossed = self._crossed(tree, groups)
        curves = 4 * crossed.sizes.sum() + (0 if tree.use_rates else 3 * len(tree.weights))
        # Ruptures that are not Poisson have a curve each, under every duration branch.
        curves += sum(3 * g.ruptures.most_contexts * len(g.durations) for g in groups if g.ruptures.occurrences)
        return int(np.clip(_VALUES_AT_ONCE // (curves * self.maps.levels.levels.size), 1, sites_per_block(groups)))

    def checked(self, arrays: Arrays) -> Arrays:
        return checked_maps(arrays)

    def _crossed(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> CrossedTree:
        if id(tree) not in self._trees:
            region, spread = region_of_each_branch(groups, self.regions), self.spread
            self._trees[id(tree)] = CrossedTree(
                tree, region, spread.duration_weights, len(self.maps.levels.levels), spread.most, spread.seed
            )
        return self._trees[id(tree)]

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
        seconds = self.maps.levels.levels
        crossed = self._crossed(tree, groups)
        level = np.full(len(sites), self.min_shaking)
        split = np.zeros((crossed.sizes.sum(), len(sites), 2, *seconds.shape))
        undeclared: set[int] = set()
        for group in groups:
            contexts = group.ruptures.contexts(sites)
            if contexts is None:
                continue
            hazard = group.hazard(contexts)
            duration_models = hazard.duration_models(0)
            for shared in duration_models:
                if shared.ground_motions.outside is None:
                    undeclared.update(shared.ground_motions.distributions)
            for amplitude in (branch for branch in hazard.amplitudes if branch.ground_motions.distributions):
                by_model = exact_joint_rates(amplitude, 0, level, self.tail_mass, duration_models, seconds)
                for shared, rates in zip(duration_models, by_model, strict=True):
                    split[crossed.firsts[amplitude.number] + np.array(shared.numbers)] += rates
        out = self.maps.arrays(crossed, split, undeclared)
        if len(fractiles := self.spread.fractiles):
            maps_at = partial(crossed.fractile_maps, split.sum(2), self.maps.levels, fractiles=fractiles)
            out["uniform_hazard_fractile"] = maps_at(self.maps.targets)
            if any(group.ruptures.merged for group in groups):
                out[SENSITIVE] |= self.maps.sensitive(maps_at, out["uniform_hazard_fractile"])
        return compact(out | {"dropped_rate": dropped_rates(tree, groups, sites)})
