"""Scenarios with a NaN among their inputs, such as the cells at sea of a grid of Vs30.

No model ever sees a NaN. A complete scenario stands in for each incomplete one, whose results are then set to NaN.
"""

from collections.abc import Mapping

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.models.prediction.inputs import INPUTS


def find_gaps(values: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> np.ndarray | None:
    """The mask of the scenarios that lack an input; None if all are complete. At least one must be."""
    lacking = {name: np.isnan(value) for name, value in values.items() if np.isnan(value).any()}
    if not lacking:
        return None
    gaps = np.zeros(shape, bool)
    for name, mask in lacking.items():
        if mask.all():
            raise HazdurError(INPUTS[name].complaint(np.nan))
        gaps |= mask
    if gaps.all():
        raise HazdurError(f"every scenario has a NaN in {' or '.join(lacking)}; give at least one that is complete")
    return gaps


def with_stand_ins(values: Mapping[str, np.ndarray], gaps: np.ndarray) -> dict[str, np.ndarray]:
    """The inputs, with those of the first complete scenario in every gap.

    >>> with_stand_ins({"vs30": np.array([np.nan, 400, 760])}, np.array([True, False, False]))
    {'vs30': array([400., 400., 760.])}
    """
    first = np.unravel_index(gaps.argmin(), gaps.shape)
    return {
        name: np.where(gaps, np.broadcast_to(value, gaps.shape)[first], value) if value.ndim else value
        for name, value in values.items()
    }
