"""What a user's model must have before a command or a job relies on it."""

import dataclasses
import inspect

import numpy as np

from hazdur.base.errors import HazdurError, unknown
from hazdur.models.model import Model
from hazdur.models.prediction.derived import available
from hazdur.models.prediction.inputs import INPUTS

_GUIDE = "see docs/adding-a-model.md"


def require_sound(model: Model) -> None:
    """Refuse a model that lacks a member, or names an input that no command or job could give it."""
    for member in ("citation", "region", "inputs"):
        if not hasattr(model, member):
            raise HazdurError(f"{model.name} has no {member}; add it to the class ({_GUIDE})")
    if isinstance(model.inputs, str):
        raise HazdurError(f'{model.name}: inputs is one string; write a tuple, such as ("magnitude",)')
    for name in (*model.inputs, *model.needs, *model.optional, *model.ranges):
        if name not in INPUTS:
            raise HazdurError(f"{model.name}: {unknown('input', name, INPUTS)}")
    if lacking := sorted({*model.needs, *model.optional} - available(model.inputs)):
        raise HazdurError(f"{model.name} reads {lacking[0]}, which is not among its inputs; add it there")


def require_sound_class(cls: object) -> None:
    """Refuse what cannot be made into a sound model from its name alone."""
    if isinstance(cls, Model):
        raise HazdurError(f"register the class {cls.name} and not an object of it; a job takes the object as it is")
    if not (isinstance(cls, type) and issubclass(cls, Model)):
        raise HazdurError(f"{repr(cls)[:60]} is not a subclass of hazdur.models.model.Model; {_GUIDE}")
    if inspect.isabstract(cls):
        raise HazdurError(f"{cls.__name__} lacks {', '.join(sorted(cls.__abstractmethods__))}; {_GUIDE}")
    annotations = {name: str(kind) for name, kind in inspect.get_annotations(cls).items()}
    if "__dataclass_fields__" not in vars(cls) and any("ClassVar" not in kind for kind in annotations.values()):
        raise HazdurError(
            f"{cls.__name__} has options but is not yet a dataclass; put @dataclass(frozen=True) directly above the "
            "class, and any @hazdur.register above that"
        )
    for option in dataclasses.fields(cls):
        if option.init and option.default is option.default_factory is dataclasses.MISSING:
            raise HazdurError(f"{cls.__name__}: its option {option.name} has no default; give it one")
    require_sound(cls.build(cls.engine_options))


def usual_inputs(model: Model) -> dict[str, np.ndarray]:
    """One value of everything that a model needs, to try it on: the middle of its data range, or else 1."""
    middles = {name: np.mean(model.ranges.get(name, 1.0)) for name in model.needs}
    return {name: np.array([round(value) if INPUTS[name].whole else value], float) for name, value in middles.items()}
