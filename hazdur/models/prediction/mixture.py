"""Several models' predictions as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError
from hazdur.models.prediction.prediction import Prediction


def mixture(predictions: Sequence[Prediction], weights: Sequence[float] | None = None) -> Prediction:
    """Weighted predictions of one quantity as a single prediction.

    Parameters:
        predictions: of the same quantity, scenarios and channels.
        weights: one for each, summing to 1. By default they are equal.

    Returns:
        The mixture. A scenario that is NaN in any of the predictions is NaN in it.

    >>> import hazdur
    >>> models = hazdur.NovikovaTrifunac1994(), hazdur.TrifunacWestermo1976()
    >>> both = mixture([model.predict(intensity=7, frequency=1.1) for model in models], [0.7, 0.3])
    >>> print(f"{both.estimate:.3f}")
    13.884
    """
    predictions = list(predictions)
    if not predictions:
        raise HazdurError("a mixture needs at least one prediction")
    shares = (
        np.full(len(predictions), 1 / len(predictions)) if weights is None else np.array(numbers("weights", weights))
    )
    if shares.shape != (len(predictions),) or not (np.all(shares >= 0) and abs(shares.sum() - 1) < 1e-3):
        raise HazdurError(f"weights are {shares.tolist()}; give one per model, none negative, summing to 1")
    first = predictions[0]
    for other in predictions[1:]:
        _require_alike(first, other)

    parts = []
    for prediction, share in zip(predictions, (shares / shares.sum()).tolist(), strict=True):
        if share:
            parts += [replace(weighted, weight=weighted.weight * share) for weighted in prediction.parts]
    unused_by_all = [name for name in first.unused if all(name in other.unused for other in predictions)]
    template = first.template
    for other in predictions[1:]:
        if other.gaps is not None:
            as_given = other.template.attrs["as_given"] | template.attrs.get("as_given", {})
            template = template.copy(data=template.values + other.template.values).assign_attrs(as_given=as_given)
    return Prediction(parts, template, unused_by_all)


def _layout(prediction: Prediction) -> xr.DataArray:
    """The dimensions and labels of a prediction, whichever of its scenarios lack an input."""
    return prediction.template if prediction.gaps is None else prediction.template.fillna(0)


def _require_alike(first: Prediction, other: Prediction) -> None:
    if other.measure != first.measure:
        raise HazdurError(f"cannot mix {first.measure.long_name} with {other.measure.long_name}; mix like with like")
    if other.channels != first.channels:
        raise HazdurError(f"the models' channels differ; give every model the same {first.axis}")
    if not _layout(other).equals(_layout(first)):
        raise HazdurError("the predictions' scenarios differ in shape or labels; predict the same ones")
    one, another = (prediction.template.attrs.get("series_labels") for prediction in (first, other))
    if one is not None and another is not None and not one.equals(another):
        raise HazdurError("the predictions' Series differ in their labels or order; predict the same scenarios")
