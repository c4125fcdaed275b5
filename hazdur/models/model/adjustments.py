"""The two options that every model has: `ln_shift` for its median, and `sigma_factor` for its scatter.

A model's author writes `evaluate` and `tau_phi` as published. `Model` wraps both in the functions here.
"""

import copy
import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any, ClassVar, Self

from hazdur.base.errors import HazdurError
from hazdur.distributions.composite import adjusted
from hazdur.distributions.distribution import Array, Distribution
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.interface import Channel

ADJUSTMENTS = ("ln_shift", "sigma_factor")


class _NumberOption:
    """A dataclass field that is None or a number in a range. It is checked as it is set, whatever a subclass does."""

    def __init__(self, lowest: float, highest: float, example: str) -> None:
        self._lowest, self._highest, self._example = lowest, highest, example

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: object, owner: type | None = None) -> float | None:
        return None if model is None else vars(model)[self._name]

    def __set__(self, model: object, value: float | None) -> None:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if value is not None and not (is_number and self._lowest <= value <= self._highest):
            raise HazdurError(
                f"{self._name} is {value!r}; give a number from {self._lowest:g} to {self._highest:g}, "
                f"such as {self._example}"
            )
        vars(model)[self._name] = None if value is None else float(value)


@dataclass(frozen=True)
class Adjustable:
    """The options `ln_shift` and `sigma_factor`, which make the branches of a logic tree from one model.

    `ln_shift` multiplies the whole duration by exp(ln_shift). `sigma_factor` multiplies the normal score: the duration
    at score z is the unadjusted model's at `sigma_factor` times z. So it multiplies sigma, tau and phi.
    """

    _: KW_ONLY
    ln_shift: _NumberOption = _NumberOption(-2, 2, "0.1 for 10.5% longer")
    sigma_factor: _NumberOption = _NumberOption(0.1, 3, "1.1 for 10% more scatter")

    _redeclared: ClassVar[frozenset[str]] = frozenset()  # a subclass with its own field of such a name applies it

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for name in inspect.get_annotations(cls).keys() & set(ADJUSTMENTS):
            cls._redeclared |= {name}
            if isinstance(default := vars(cls).get(name), Real | None):
                # A field keeps its inherited place, so by position it would take the subclass's first argument.
                setattr(cls, name, field(default=default, kw_only=True))
        for name, wrap in (("evaluate", _adjusting_distribution), ("tau_phi", _adjusting_deviations)):
            method = getattr(cls, name)
            if not hasattr(method, "is_adjusting"):
                wrapper = functools.wraps(method)(wrap(method))
                wrapper.is_adjusting = True  # type: ignore[attr-defined]
                setattr(cls, name, wrapper)

    @property
    def shifts_whole_duration(self) -> bool:
        """Whether `ln_shift` multiplies every percentile alike. If not, the model's own `evaluate` applies it."""
        return "ln_shift" not in self._redeclared

    def _split_adjustments(self) -> tuple[Self, float, float]:
        """The model without `ln_shift` and `sigma_factor`, and the shift and the factor to apply to its results."""
        ln_shift = self.ln_shift if self.shifts_whole_duration else None
        sigma_factor = None if "sigma_factor" in self._redeclared else self.sigma_factor
        if ln_shift is None and sigma_factor is None:
            return self, 0.0, 1.0
        # A copy without them, so that methods which call each other cannot apply them twice.
        plain = copy.copy(self)
        for name, value in zip(ADJUSTMENTS, (ln_shift, sigma_factor), strict=True):
            if value is not None:
                object.__setattr__(plain, name, None)
        return plain, ln_shift or 0.0, sigma_factor or 1.0


def _adjusting_distribution(evaluate: Callable[..., tuple[Array, Distribution]]) -> Callable[..., Any]:
    def adjusting(self: Adjustable, values: Values, channel: Channel) -> tuple[Array, Distribution]:
        plain, ln_shift, sigma_factor = self._split_adjustments()
        estimate, distribution = evaluate(plain, values, channel)
        if plain is self:
            return estimate, distribution
        return estimate * math.exp(ln_shift), adjusted(distribution, ln_shift, sigma_factor)

    return adjusting


def _adjusting_deviations(tau_phi: Callable[..., tuple[Array, Array] | None]) -> Callable[..., Any]:
    def adjusting(self: Adjustable, values: Values, channel: Channel) -> tuple[Array, Array] | None:
        plain, _, sigma_factor = self._split_adjustments()
        deviations = tau_phi(plain, values, channel)
        if deviations is None or plain is self:
            return deviations
        tau, phi = deviations
        return tau * sigma_factor, phi * sigma_factor

    return adjusting
