"""Fields of one rupture over many sites, as the engine's scenario and event-based calculators need them."""

from collections.abc import Callable, Sequence

import numpy as np

from hazdur.distributions.composite import truncate_scores
from hazdur.distributions.scores import total_score
from hazdur.models.model import Channel
from hazdur.models.prediction.derived import derive
from hazdur.models.prediction.floored import FlooredModel
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.order import evaluate_in_order, put_in_order


def draw_events(
    floored: FlooredModel,
    values: Values,
    channels: Sequence[Channel],
    shape: tuple[int, int],
    generator: np.random.Generator,
    cut: float,
    root: np.ndarray,
    across_sites: Callable[[np.ndarray], None] | None = None,
    between: np.ndarray | None = None,
) -> np.ndarray:
    """Draws of shape (channels, sites, events), where `shape` is (sites, events). Below the floor they are 0.

    `root` times its transpose is the correlation between channels. Intensity is drawn once per site and event,
    and correlated between sites like the residuals. `between` holds the between-event scores (events, channels) of a
    model that has such a part; `across_sites` then applies to the within-event part.
    """
    scores = generator.standard_normal((*shape, len(channels) + 1))
    scores[..., :-1] = scores[..., :-1] @ root.T
    if across_sites:
        across_sites(scores)
    model = floored.model
    inputs = {name: value[:, None] if np.ndim(value) else value for name, value in floored.complete(values).items()}
    if "intensity_sigma" in inputs:
        inputs["intensity"] = inputs["intensity"] + inputs["intensity_sigma"] * truncate_scores(scores[..., -1], cut)
    inputs = derive(inputs, model.needs)

    draws = np.empty((len(channels), *shape))
    for c, channel in enumerate(channels):
        score = scores[..., c]
        if between is not None and (deviations := model.tau_phi(inputs, channel)):
            score = total_score(between[:, c], score, *deviations)
        _, distribution = evaluate_in_order(model, inputs, channel)
        draws[c] = distribution.from_score(truncate_scores(score, cut))  # the total is cut, as in a classical job
    put_in_order(draws, channels)
    return draws * (inputs["intensity"] >= floored.min_intensity) if floored.min_intensity else draws
