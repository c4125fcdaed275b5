"""How much of the hazard comes from outside a model's data."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from hazdur.base.errors import RangeWarning
from hazdur.models.prediction.floored import ModelInputs
from hazdur.models.prediction.interface import AnyModel

_WORTH_SAYING = 0.005


@dataclass
class RangeTally:
    """The inputs in which the components that counted went beyond a model's data."""

    names: set[str] = field(default_factory=set)

    def add(self, model_inputs: ModelInputs) -> np.ndarray:
        """Note some components, and return which of them are outside."""
        outside = np.zeros(len(model_inputs.context), bool)
        for name, mask in model_inputs.model.outside(model_inputs.values).items():
            if np.any(mask):
                outside |= mask
                self.names.add(name)
        return outside

    def words(self, model: AnyModel) -> str:
        """Which ranges were exceeded, for a warning, such as "outside the data of X (magnitude 4-6.5)"."""
        return model.range_words([name for name in model.ranges if name in self.names])

    def message(self, model: AnyModel) -> str | None:
        """The warning of a calculator that cannot tell how much those components matter."""
        return f"some ruptures are {self.words(model)}" if self.names else None


def warn_of_share(share: np.ndarray, tallies: Iterable[tuple[AnyModel, RangeTally]], what: str = "the hazard") -> None:
    """Say how much of the hazard at a result's values is outside the data of its models, if that is noticeable."""
    share = share[np.isfinite(share)]
    if not share.size or share.max() < _WORTH_SAYING:
        return
    where = ", or ".join(dict.fromkeys(tally.words(model) for model, tally in tallies if tally.names))
    middle, most = f"{np.median(share):.0%}", f"{share.max():.0%}"
    amount = most if middle == most else f"a median of {middle}, and up to {most},"
    warnings.warn(f"{amount} of {what} comes from {where}; see outside_share", RangeWarning, stacklevel=3)
