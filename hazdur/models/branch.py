"""One branch of a logic tree of duration models."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hazdur.models.model import Model
from hazdur.models.registry import MODELS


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
