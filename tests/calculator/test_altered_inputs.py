"""A model, distribution or GSIM that alters the arrays it is given changes nothing else."""

from dataclasses import dataclass

import numpy as np
import pytest
from jobkit import make_job
from openquake.hazardlib.gsim.base import registry
from openquake.hazardlib.gsim.bommer_2009 import BommerEtAl2009RSD
from scipy import stats

import hazdur
from hazdur.distributions.families import Lognormal
from hazdur.models.model import Measure, Model, Setting

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
LEVELS = {"RSD575": [2.0, 5.0, 10.0]}


def spoil(values):
    for array in values.values():
        array *= 0.5


class InPlaceLaw(Lognormal):
    def transform(self, x):
        with np.errstate(divide="ignore"):
            return np.log(x, out=x) if np.ndim(x) else np.log(x)


@dataclass(frozen=True)
class InPlace(Model):
    """Its median is exp(magnitude - 5)."""

    citation, region, setting = "made up", "nowhere", Setting.ACTIVE_CRUST
    inputs = needs = ("magnitude", "rupture_distance")
    measure = Measure("duration", "s", "significant duration D5-75", "RSD575")

    def evaluate(self, values, channel):
        values["magnitude"] -= 5
        return np.exp(values["magnitude"]), InPlaceLaw(values.pop("magnitude"), 0.5)

    def tau_phi(self, values, channel):
        spoil(values)
        return 0.3, 0.4

    def cases(self, values):
        spoil(values)
        return super().cases(values)

    def outside(self, values):
        spoil(values)
        return {}

    def caveat(self, estimate):
        estimate *= 0


@dataclass(frozen=True)
class Tidy(Model):
    citation, region, setting = InPlace.citation, InPlace.region, InPlace.setting
    inputs = needs = InPlace.needs
    measure = InPlace.measure

    def evaluate(self, values, channel):
        return np.exp(values["magnitude"] - 5), Lognormal(values["magnitude"] - 5, 0.5)


def test_predictions_draws_and_the_callers_arrays_are_unaltered():
    magnitude, seconds = np.array([6.0, 7.0]), np.array([3.0, 6.0])
    prediction = InPlace().predict(magnitude=magnitude, rupture_distance=10)
    np.testing.assert_allclose(prediction.estimate, np.exp([1, 2]))
    np.testing.assert_allclose(prediction.sf(seconds), stats.lognorm(0.5, scale=np.exp([1, 2])).sf(seconds[:, None]))
    np.testing.assert_allclose(np.log(prediction.sample(2000, 1)).mean("sample"), [1, 2], atol=0.05)
    assert prediction.to_dataset()["magnitude"].values.tolist() == magnitude.tolist() == [6, 7]
    assert seconds.tolist() == [3, 6]


def test_hazard_from_arrays_leaves_them_unaltered():
    ruptures = {"rate": np.array([0.1, 0.01]), "magnitude": np.array([6.0, 7.0]), "rupture_distance": 10}
    rate = hazdur.hazard.integrate(InPlace(), ruptures, [5.0])["rate"]
    assert rate.item() == pytest.approx([0.1, 0.01] @ stats.lognorm(0.5, scale=np.exp([1, 2])).sf(5), rel=1e-3)
    assert ruptures["magnitude"].tolist() == [6, 7]


def test_a_second_parents_methods_still_apply():
    class Quiet(Model):
        pass

    class Both(Quiet, InPlace):
        pass

    assert Both.cases is InPlace.cases


def test_a_design_duration_is_that_of_the_tidy_model(tmp_path):
    job = make_job(tmp_path, "SadighEtAl1997", sites="0 0.1", levels={"PGA": np.geomspace(0.01, 2, 12).tolist()})
    found, expected = (
        hazdur.jobs.conditional(job, "PGA", return_period=475, duration_model=model) for model in (InPlace(), Tidy())
    )
    for name in ("percentile", "mean_magnitude"):
        np.testing.assert_allclose(found[name], expected[name])


@pytest.fixture
def in_place_gsim(monkeypatch):
    class InPlaceGsim(BommerEtAl2009RSD):
        def compute(self, ctx: np.recarray, imts, mean, sig, tau, phi):
            super().compute(ctx, imts, mean, sig, tau, phi)
            ctx.rrup *= 3
            ctx.occurrence_rate *= 3

    InPlaceGsim.__qualname__ = "InPlaceGsim"  # so that it can be pickled
    monkeypatch.setitem(globals(), "InPlaceGsim", InPlaceGsim)
    yield "InPlaceGsim"
    del registry["InPlaceGsim"]


@pytest.mark.parametrize("engine", [False, True])
@pytest.mark.parametrize("other", ["KemptonStewart2006", "AfshariStewart2016"])
def test_a_users_gsim_alters_no_other_branch(tmp_path, in_place_gsim, other, engine):
    found, expected = (
        hazdur.jobs.run(make_job(tmp_path / first, {first: 0.5, other: 0.5}, levels=LEVELS), engine=engine)["hazard"]
        for first in (in_place_gsim, "BommerEtAl2009RSD")
    )
    np.testing.assert_allclose(found["poe"], expected["poe"], rtol=1e-6)
