"""One branch of a logic tree of duration models."""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hazdur.base.errors import HazdurError, unknown
from hazdur.base.names import engine_spelling
from hazdur.base.text import to_number
from hazdur.models.model import Model
from hazdur.models.model.adjustments import ADJUSTMENTS
from hazdur.models.prediction.inputs import ENGINE_NAMES, INPUTS
from hazdur.models.registry import MODELS

# Options that a branch may have as a GSIM. They concern ruptures or fields, and not one model's prediction.
JOB_OPTIONS = ("min_intensity", "intensity_model", "channel_correlation", "site_range", "spatial_correlation")


def site_options(inputs: Iterable[str]) -> dict[str, str]:
    """Those of a model's inputs that a branch may hold constant, by our name and by the engine's."""
    return {spelt: name for name in inputs if INPUTS[name].of_site for spelt in (name, ENGINE_NAMES.get(name, name))}


def branch_option_names(cls: type[Model]) -> list[str]:
    """The options that a model takes as a branch or a GSIM."""
    of_model = [name for name in cls.option_names() if name not in ("coefficients", "duration")]
    return [*of_model, *site_options(cls.inputs), *JOB_OPTIONS, "coefficients_file"]


def check_option_names(cls: type[Model] | None, options: Collection[str]) -> None:
    """Refuse an option that a model does not take as a branch or a GSIM. None stands for any of the engine's."""
    if "coefficients" in options:
        raise HazdurError("write coefficients_file, so that the engine finds the table and stores it with the job")
    if "duration" in options:
        raise HazdurError("the command, or a job's intensity measure types, choose the duration; remove that option")
    allowed = branch_option_names(cls) if cls else [*ADJUSTMENTS, *site_options(INPUTS), *JOB_OPTIONS]
    if strangers := [name for name in options if name not in allowed]:
        raise unknown("option", strangers[0], allowed)
    for ours, theirs in ENGINE_NAMES.items():
        if ours in options and theirs in options:
            raise HazdurError(f"{ours} and {theirs} are one option; remove one")


def duration_kind(duration: str) -> str:
    """The engine's name for a duration, without any frequency.

    >>> duration_kind("d5-75"), duration_kind("DUR(1.1)")
    ('RSD575', 'DUR')
    """
    return engine_spelling(duration.strip().upper()).partition("(")[0]


def duration_frequency(duration: str) -> float | None:
    """The f of "DUR(f)" in Hz; None for any other duration."""
    _, bracket, frequency = duration.strip().removesuffix(")").partition("(")
    return to_number(frequency) if bracket and duration_kind(duration) == "DUR" else None


def duration_key(duration: str) -> str:
    """One spelling for each duration, so that "D5-75" equals "RSD575", and "DUR(1)" equals "DUR(1.0)"."""
    frequency = duration_frequency(duration)
    return engine_spelling(duration.strip().upper()) if frequency is None else f"DUR({frequency:g})"


@dataclass(frozen=True)
class Branch:
    """A duration model with its options, and its weight among the branches of one tectonic region.

    `name` is that of a registered model, such as "AfshariStewart2016", or of one of the engine's GSIMs of significant
    duration. `options` are spelt as in a GSIM logic tree. `id` names the branch in tables and messages.
    `model` is the object to use, if the user gave one in place of a name.
    """

    name: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    weight: float = 1.0
    id: str = ""
    model: Model | None = field(default=None, repr=False, compare=False)

    @property
    def model_class(self) -> type[Model] | None:
        """The class of the model, or None if it is one of the engine's."""
        return MODELS.get(self.name)

    def gives(self, duration: str) -> bool:
        """Whether the model predicts a duration such as "D5-75" or "DUR(1.1)". The engine's are taken to."""
        if self.model_class is None:
            return True
        model, frequency = self.model_class.build(self.model_class.engine_options), duration_frequency(duration)
        if duration_kind(duration) not in model.imts:
            return False
        return frequency is None or model.channels[0] <= frequency <= model.channels[-1]

    @property
    def label(self) -> str:
        """The model and its options on one line.

        >>> Branch("KemptonStewart2006", {"ln_shift": 0.1}).label
        'KemptonStewart2006(ln_shift=0.1)'
        """
        options = ", ".join(f"{name}={value}" for name, value in self.options.items())
        return f"{self.name}({options})" if options else self.name

    @property
    def gsim_text(self) -> str:
        """The branch as the engine reads a GSIM: its name in brackets, and then a line of TOML for each option."""
        gsim_name = self.model_class.gsim_name if self.model_class else None
        return gsim_toml(gsim_name or self.name, self.options)


def gsim_toml(name: str, options: Mapping[str, Any]) -> str:
    """A GSIM as the engine reads it: its name in brackets, and then a line of TOML for each option."""
    lines = [f"{option} = {json.dumps(value, ensure_ascii=False)}" for option, value in options.items()]
    return "\n".join([f"[{name}]", *lines])
