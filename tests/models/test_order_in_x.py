"""D5-X never falls as X grows: in any model, between the default models, and in draws."""

import numpy as np
import pytest
from scipy import stats

import hazdur
from hazdur.base.names import engine_spelling
from hazdur.distributions.composite import envelope
from hazdur.distributions.families import Lognormal, PowerNormal
from hazdur.models.model import Setting, SignificantDuration
from hazdur.models.model.significant import EVERY_D5_X
from hazdur.models.prediction.floored import FlooredModel
from hazdur.models.registry import MODELS
from hazdur.models.trees.choice import default_model
from hazdur.plugin.fields import draw_events

GENERATOR = np.random.default_rng(0)
ANYWHERE = {
    "magnitude": GENERATOR.uniform(4, 9, 300),
    "rupture_distance": 1000 * GENERATOR.random(300) ** 3,
    "vs30": GENERATOR.uniform(130, 3000, 300),
}
PROBABILITIES = stats.norm.cdf(np.arange(-4.5, 5, 0.5))
NEAR = {"magnitude": 7, "rupture_distance": 20, "vs30": 400}
SEVERAL = [cls for cls in MODELS.values() if issubclass(cls, SignificantDuration) and len(cls.durations) > 1]


def never_fall(values):
    values = np.array(values)
    return np.all(values[1:] >= values[:-1] * (1 - 1e-9) - 1e-12)


@pytest.mark.parametrize("cls", SEVERAL, ids=lambda cls: cls.__name__)
def test_no_percentile_or_draw_of_one_model_falls(cls):
    predictions = [cls(duration=name).predict(**ANYWHERE) for name in EVERY_D5_X if name in cls.durations]
    assert never_fall([p.ppf(PROBABILITIES) for p in predictions])
    assert never_fall([p.estimate for p in predictions])
    assert never_fall([p.sample(20, seed=1) for p in predictions[-5:]])


@pytest.mark.parametrize("name", ["PinillaRamos2024", "PinillaRamosInterface", "PinillaRamosSlab"])
def test_the_distributions_that_hazard_sums_are_in_order_from_the_16th_to_the_84th_percentile(name):
    distributions = [MODELS[name]().evaluate(ANYWHERE, duration)[1] for duration in EVERY_D5_X]
    assert never_fall([distribution.from_score(np.array([[-1.0], [0.0], [1.0]])) for distribution in distributions])


def test_the_defaults_of_active_crust_do_not_fall_where_the_model_changes():
    models = [default_model([engine_spelling(name)], Setting.ACTIVE_CRUST)(duration=name) for name in EVERY_D5_X]
    assert never_fall([model.predict(**ANYWHERE, rake=90).ppf(PROBABILITIES) for model in models])


@pytest.mark.parametrize("anchor", ["AfshariStewart2016", "KemptonStewart2006"])
def test_the_anchored_model_is_its_anchor_and_follows_abrahamson_and_silva_between(anchor):
    def percentiles(model, end):
        return model.predict(**NEAR, duration=f"D5-{end}").ppf(stats.norm.cdf([0, 1])).values

    def shape(end):
        u = np.log((end - 5) / (100 - end))
        return 0.552 * u - 0.0262 * u**2

    model, own = hazdur.AnchoredD5X(anchor=anchor), MODELS[anchor]()
    at_75, at_95 = percentiles(own, 75), percentiles(own, 95)
    assert percentiles(model, 75) == pytest.approx(at_75) and percentiles(model, 95) == pytest.approx(at_95)
    median = at_75[0] * np.exp(shape(50) - shape(75))
    assert percentiles(model, 50) == pytest.approx([median, median * (at_75[1] / at_75[0]) ** (0.628 / 0.565)])
    share = (shape(90) - shape(75)) / (shape(95) - shape(75))
    assert percentiles(model, 90) == pytest.approx(at_75 * (at_95 / at_75) ** share)
    assert model.ranges == own.ranges


@pytest.mark.parametrize("greatest", [True, False])
def test_an_envelope_is_a_whole_distribution(greatest):
    distribution = envelope(Lognormal(1.0, 1.0), [Lognormal(0.5, 0.4)], greatest=greatest)
    x = np.array([0.3, 1.0, 2.0, 9.0])
    cdfs = stats.lognorm(1, scale=np.e).cdf(x), stats.lognorm(0.4, scale=np.exp(0.5)).cdf(x)
    assert distribution.cdf(x) == pytest.approx(np.minimum(*cdfs) if greatest else np.maximum(*cdfs))
    assert distribution.ppf(distribution.cdf(x)) == pytest.approx(x)
    assert distribution.pdf(x) == pytest.approx(
        (distribution.cdf(x + 1e-6) - distribution.cdf(x - 1e-6)) / 2e-6, rel=1e-4
    )


def test_distributions_that_cross_only_next_to_their_atoms_are_noticed():
    longer, shorter = PowerNormal.of(2.0, 0.6, 0.3), PowerNormal.of(1.0, 0.3, 0.3)
    assert longer.from_score(-2.5) == 0 < shorter.from_score(-2.5)
    assert envelope(longer, [shorter], greatest=True).from_score(-2.5) == shorter.from_score(-2.5)


def test_draws_of_several_durations_are_those_of_a_possible_record():
    channels = ["RSD595", "RSD2080", "RSD575"]
    floored, independent = FlooredModel(hazdur.AfshariStewart2016()), np.eye(3)
    d5_95, d20_80, d5_75 = draw_events(floored, NEAR, channels, (1, 5000), np.random.default_rng(1), 0.0, independent)
    assert np.all(d5_95 >= d5_75) and np.all(d5_95 >= d20_80)
