"""ln_shift and sigma_factor mean the same in every model, whatever its distribution, a user's own included."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats

import hazdur
from hazdur.distributions.families import Lognormal
from hazdur.models.model import Measure, Model
from hazdur.models.registry import MODELS

INPUTS = {"magnitude": 6.4, "rupture_distance": 20, "vs30": 400, "intensity": 7, "sediment_depth": 1}
SCORES = np.array([-2.0, -0.5, 0, 1, 3])


def predicted(model):
    inputs = {name: value for name, value in INPUTS.items() if name in model.inputs}
    return model.predict(**inputs, **({model.axis: 1.1} if model.axis else {}))


WITH_SCATTER = [cls for name, cls in MODELS.items() if name not in ("Housner1965", "EstevaRosenblueth1964")]


@pytest.mark.parametrize("cls", WITH_SCATTER)
def test_the_duration_at_a_score_is_the_shifted_one_at_the_scaled_score(cls):
    whole = {"ln_shift_of": "duration"} if "ln_shift_of" in cls.option_names() else {}
    plain, adjusted = predicted(cls()), predicted(cls(ln_shift=0.2, sigma_factor=1.3, **whole))
    expected = np.exp(0.2) * plain.ppf(stats.norm.cdf(1.3 * SCORES)).values
    np.testing.assert_allclose(adjusted.ppf(stats.norm.cdf(SCORES)), expected, rtol=1e-8)
    np.testing.assert_allclose(adjusted.cdf(expected[1:]), stats.norm.cdf(SCORES[1:]), rtol=1e-7)
    np.testing.assert_allclose(adjusted.estimate, np.exp(0.2) * plain.estimate)

    grid = np.linspace(expected[1], expected[3], 201)
    assert integrate.simpson(adjusted.pdf(grid), x=grid) == pytest.approx(np.ptp(stats.norm.cdf(SCORES[1:4])), rel=1e-5)
    grid = np.linspace(0, adjusted.isf(1e-9).item() ** 0.25, 2001) ** 4
    assert adjusted.mean == pytest.approx(integrate.simpson(adjusted.sf(grid), x=grid), rel=2e-3)


def test_tau_and_phi_scale_once():
    table = predicted(hazdur.AfshariStewart2016(sigma_factor=1.5)).to_dataset([stats.norm.cdf(1)])
    assert (table.tau, table.phi) == (pytest.approx(1.5 * 0.28), pytest.approx(1.5 * 0.41))
    assert np.log(table.percentile / table["median"]) == pytest.approx(1.5 * np.hypot(0.28, 0.41))


def test_the_subduction_shift_moves_the_median_alone_unless_asked():
    plain, shifted = (predicted(hazdur.PinillaRamosSlab(ln_shift=x)).ppf([0.5, 0.84]).values for x in (None, 0.3))
    assert shifted[0] == pytest.approx(plain[0] * np.exp(0.3))
    assert np.diff(shifted**0.25) == pytest.approx(np.diff(plain**0.25))


@dataclass(frozen=True)
class Mine(Model):
    seconds: float
    citation = region = "made up"
    inputs = needs = ("magnitude",)
    measure = Measure("duration", "s", "made-up duration")

    def evaluate(self, values, channel):
        return self.seconds, Lognormal(np.log(self.seconds), 0.5)


class Doubled(Mine):
    def evaluate(self, values, channel):
        estimate, distribution = super().evaluate(values, channel)
        return 2 * estimate, Lognormal(distribution.mu + np.log(2), distribution.sigma)


@dataclass(frozen=True)
class WithItsOwnShift(Mine):
    ln_shift: float = 0.0

    def evaluate(self, values, channel):
        return self.seconds, Lognormal(np.log(self.seconds) + self.ln_shift, 0.5)


@pytest.mark.parametrize(("cls", "median"), [(Mine, 10), (Doubled, 20), (WithItsOwnShift, 10)])
def test_a_users_model_gets_each_once_and_keeps_its_positional_arguments(cls, median):
    found = predicted(cls(10, ln_shift=0.1, sigma_factor=2)).ppf(stats.norm.cdf([0, 1]))
    np.testing.assert_allclose(found, median * np.exp([0.1, 1.1]))


@pytest.mark.parametrize(
    "options",
    [{"ln_shift": 10}, {"ln_shift": "0.1"}, {"ln_shift": np.nan}, {"sigma_factor": 0}, {"sigma_factor": True}],
)
def test_a_value_that_is_no_such_number_is_refused(options):
    with pytest.raises(hazdur.HazdurError, match=f"{next(iter(options))} is .*; give a number from"):
        Mine(10, **options)


def test_a_logarithm_is_not_multiplied():
    with pytest.raises(hazdur.HazdurError, match="is a logarithm"):
        hazdur.TrifunacWestermo1976("log10_energy", ln_shift=0.1)
