"""Duration models as GSIMs, from the ways in which users name them: by name, as objects, or as branches of a tree."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning, choose, fold, unknown
from hazdur.base.names import display_name
from hazdur.base.portable import is_shipped
from hazdur.calculator.job.describe import gsim_label
from hazdur.models.model import Model, SignificantDuration
from hazdur.models.model.adjustments import ADJUSTMENTS
from hazdur.models.registry import MODELS
from hazdur.models.trees.branch import Branch, branch_option_names
from hazdur.models.trees.tree_model import USUAL_MOTION, TreeModel
from hazdur.plugin import gsims, vetting
from hazdur.plugin.engine_models import EngineModel
from hazdur.plugin.inputs import gsims_for

DurationModel = str | Model
Branches = DurationModel | Mapping[DurationModel, float]  # one model, or several with their weights
EVERY_REGION = "*"


class WeightedGsim(NamedTuple):
    """One branch of a region's duration tree: the durations of `gsim` times exp(`ln_shift`).

    Branches that differ in their shift alone have the very same GSIM, which is then evaluated once.
    `options` are those that the branch states, its shift among them.
    """

    weight: float
    gsim: Gsim
    options: Mapping[str, Any]
    ln_shift: float = 0.0


class ModelOptions:
    """A user's options for hazdur's own models. An entry whose value is a mapping holds one region's options."""

    def __init__(self, options: Mapping[str, Any] | None) -> None:
        options = options or {}
        self._general = {name: value for name, value in options.items() if not isinstance(value, Mapping)}
        self._aimed = {region: value for region, value in options.items() if isinstance(value, Mapping)}
        self._general |= self._aimed.pop(EVERY_REGION, {})

    def by_region(self, regions: Collection[str]) -> dict[str, dict[str, Any]]:
        """The options of each of a job's regions. Those aimed at a region replace the general ones there."""
        aimed: dict[str, dict[str, Any]] = {region: {} for region in regions}
        for typed, options in self._aimed.items():
            of_region = aimed[choose("tectonic region", typed, regions)]  # which may have been spelt in two ways
            if twice := sorted(of_region.keys() & options.keys()):
                raise HazdurError(f"the model option {twice[0]} is given twice for the region {typed!r}; give it once")
            of_region.update(options)
        return {region: {**self._general, **of_region} for region, of_region in aimed.items()}

    def refuse_unused(self, by_region: Mapping[str, Sequence[WeightedGsim]]) -> None:
        """Every option must have been taken by some model: by one of its own region, if it is aimed at one."""
        _refuse_unused(self._general, [branch for branches in by_region.values() for branch in branches], "")
        for typed, options in self._aimed.items():
            region = choose("tectonic region", typed, by_region)
            if by_region[region]:
                _refuse_unused(options, by_region[region], f" for the region {region!r}")


def _refuse_unused(options: Iterable[str], branches: Sequence[WeightedGsim], where: str) -> None:
    ours = [branch.gsim for branch in branches if isinstance(branch.gsim, gsims.Adapter)]
    allowed = dict.fromkeys(name for gsim in ours for name in branch_option_names(gsim.model_class))
    unused = [name for name in options if name not in (*allowed, *ADJUSTMENTS)]
    if unused and not ours:
        raise HazdurError(f"model options{where} apply to hazdur's own models only; leave them out")
    if unused:
        raise unknown(f"option{where}", unused[0], allowed)


def require_one_motion(chosen: Sequence[Gsim]) -> None:
    """Refuse GSIMs of which some predict the vertical, say, and others the horizontal, which would be added up."""
    for option, usual in USUAL_MOTION.items():
        options_by_gsim: list[Mapping[str, Any]] = [
            gsim.floored.model.options if isinstance(gsim, gsims.Adapter) else {} for gsim in chosen
        ]
        by_value = {
            fold(options.get(option, usual)): gsim_label(gsim)
            for options, gsim in zip(options_by_gsim, chosen, strict=True)
        }
        if len(by_value) > 1:
            listed = " and ".join(f"{value} for {label}" for value, label in by_value.items())
            raise HazdurError(f"the duration models' {option} is {listed}; use only models that take that option")


def named_branches(models: Branches, kind: str) -> list[Branch]:
    """A user's models of the duration `kind` as branches, with their names spelt right and weights that sum to 1."""
    weights = models if isinstance(models, Mapping) else {models: 1.0}
    shares = list(weights.values())
    if not (all(isinstance(share, Real) and share >= 0 for share in shares) and abs(sum(shares) - 1) < 2e-3):
        raise HazdurError(f"the weights of the duration models are {shares}; give none negative, summing to 1")
    return [_named_branch(model, kind, share / sum(shares)) for model, share in weights.items() if share]


def _named_branch(model: DurationModel, kind: str, weight: float) -> Branch:
    if isinstance(model, str):
        return Branch(_model_name(model, kind), weight=weight)
    _check_object(model, kind)
    return Branch(model.name, weight=weight, model=model)


def weighted_gsims(branches: Sequence[Branch], kind: str, options: Mapping[str, Any]) -> list[WeightedGsim]:
    """The GSIMs of a region's branches. The user's `options` may add to those of a branch, but not replace them."""
    distinct: dict[str, Gsim] = {}
    weighted = []
    for branch in branches:
        if clashes := sorted(branch.options.keys() & options.keys()):
            raise HazdurError(
                f"the branch {branch.id} of the duration tree sets {clashes[0]} itself; change it in the tree, and "
                "leave that model option out"
            )
        gsim = _gsim(branch.model or branch.name, kind, branch.options, options)
        if branch.model:
            weighted.append(WeightedGsim(branch.weight, gsim, _adjustments(branch.model)))
            continue
        gsim_options, ln_shift = dict(branch.options), 0.0
        if "ln_shift" in gsim_options and isinstance(gsim, gsims.Adapter) and gsim.floored.model.shifts_whole_duration:
            ln_shift = float(gsim_options.pop("ln_shift"))
            gsim = _gsim(branch.name, kind, gsim_options, options)
        gsim = distinct.setdefault(repr((branch.name, sorted(gsim_options.items()))), gsim)
        weighted.append(WeightedGsim(branch.weight, gsim, branch.options, ln_shift))
    return weighted


def _gsim(model: DurationModel, kind: str, branch_options: Mapping[str, Any], options: Mapping[str, Any]) -> Gsim:
    """A model as a GSIM, with its branch's options and those of the user's `options` that it takes.

    hazdur's own models get no intensity floor unless one is asked for: the amplitude already says how hard it shakes.
    """
    if isinstance(model, EngineModel) and is_shipped(type(model)):
        branch_options, model = _adjustments(model), model.name  # it only lends `predict` to the engine's GSIM
    if isinstance(model, Model):
        return gsims.gsim_of(model, {"min_intensity": 0, **_taken_by(type(model), options)})
    name = _model_name(model, kind)
    if name in MODELS:
        return gsims.gsim_for(name, {"min_intensity": 0, **branch_options, **_taken_by(MODELS[name], options)})
    adjustments = {option: options[option] for option in ADJUSTMENTS if option in options}
    gsim, repair_notes = vetting.safe_gsim(name, {**branch_options, **adjustments})
    for text in (*repair_notes, *vetting.bugs(gsim)):
        warnings.warn(text, HazdurWarning, stacklevel=4)
    return gsim


def _taken_by(cls: type[Model], options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in branch_option_names(cls)}


def _adjustments(model: Model) -> dict[str, Any]:
    """The shift and the factor on the scatter that a model object has, by which branches are told apart."""
    return {name: model.options[name] for name in ADJUSTMENTS if name in model.options}


def _check_object(model: object, kind: str) -> None:
    """Refuse all but a model object that gives the duration `kind`, and was not made for another."""
    if not isinstance(model, Model):
        fix = f"give an object of it, {model.__name__}()" if isinstance(model, type) else "give a model or its name"
        raise HazdurError(f"the duration model is {repr(model)[:60]}; {fix}")
    if isinstance(model, TreeModel):
        raise HazdurError(f"{model.name} is a tree; give a job its name or file as duration_tree")
    asked = display_name(kind)
    if kind not in model.imts:
        raise HazdurError(
            f"{model.name} gives {model.measure.long_name}, not {asked}; choose another duration or model"
        )
    if isinstance(model, SignificantDuration) and model.duration not in (asked, type(model).duration):
        raise HazdurError(
            f"this {model.name} was made for {model.duration}, but {asked} is asked for; leave out one of the two"
        )


def own_duration(asked: Any, usual: str) -> str:
    """The duration of the model objects in a job's `duration_model`, for when none is stated; without any, `usual`."""
    durations = sorted({display_name(model.measure.imt or usual) for model in _objects_in(asked)})
    if len(durations) > 1:
        raise HazdurError(f"the duration models give {' and '.join(durations)}; make them all for one duration")
    return durations[0] if durations else usual


def _objects_in(asked: Any) -> list[Model]:
    if isinstance(asked, Mapping):
        return [model for entry in (*asked.keys(), *asked.values()) for model in _objects_in(entry)]
    return [asked] if isinstance(asked, Model) else []


def _model_name(typed: str, kind: str) -> str:
    """The model that a name spells. Where the engine has a GSIM of the same name, ours is meant."""
    ours = [name for name, cls in MODELS.items() if kind in cls.build(cls.engine_options).imts]
    theirs = [name for name in gsims_for(kind) if name not in MODELS and not name.startswith("Hazdur")]
    return choose(f"duration model for {kind}", typed.strip().removeprefix("Hazdur"), [*ours, *theirs])
