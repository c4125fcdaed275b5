"""One branch of a logic tree of duration models."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hazdur.base.names import engine_spelling
from hazdur.base.text import to_number
from hazdur.models.model import Model
from hazdur.models.registry import MODELS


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


@dataclass(frozen=True)
class Branch:
    """A duration model with its options, and its weight among the branches of one tectonic region.

    `name` is that of a registered model, such as "AfshariStewart2016", or of one of the engine's GSIMs of significant
    duration. `options` are spelt as in a GSIM logic tree. `id` names the branch in tables and messages.
    """

    name: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    weight: float = 1.0
    id: str = ""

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
        gsim_name = self.model_class and self.model_class.gsim_name
        options = [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in self.options.items()]
        return "\n".join([f"[{gsim_name or self.name}]", *options])
