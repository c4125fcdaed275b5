"""The sums of `risk` on invented ruptures, against closed forms and the USGS's risk-targeted motion."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, special, stats

from hazdur.calculator.ruptures.contexts import Contexts, SiteArrays
from hazdur.calculator.ruptures.gsims import GsimModel
from hazdur.calculator.ruptures.models import RuptureGroup
from hazdur.distributions.families import Lognormal, PowerNormal, ZeroOrLognormal
from hazdur.risk.collapses import OFFSET_STEP
from hazdur.risk.demand import ShapePlan
from hazdur.risk.task import RiskTask
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.site_hazard import DurationBranch

SITE = SiteArrays({"sids": np.arange(1), "lon": np.zeros(1), "lat": np.zeros(1)})
B0, B1, B2, BETA = -0.67874, 1.07257, -0.13233, 0.21962  # of the concrete frame, with the intercept at 1 s
POWER_NORMAL = PowerNormal.of(np.array([50.0]), np.array([0.11]), 0.15)
# The hazard curve in the test of usgs/earthquake-rtgm-calculator (public domain): SA in g, and its annual rate.
USGS_CURVE = """0.0025 0.4782  0.00375 0.3901  0.00563 0.3055  0.00844 0.2322  0.0127 0.1716  0.019 0.1241
    0.0285 0.08621  0.0427 0.05687  0.0641 0.03492  0.0961 0.01985  0.144 0.01045  0.216 0.005095  0.324 0.002302
    0.487 0.0009371  0.73 0.0003308  1.09 9.488e-05  1.64 1.952e-05  2.46 2.174e-06  3.69 8.553e-08  5.54 1.315e-10"""


class Fixed(GsimModel):
    """A model with a given distribution for each rupture, and another of G as its only period."""

    def __init__(self, distribution, average=None, share=1.0):
        self.distribution, self.average, self.share = distribution, average, share

    def ground_motions(self, contexts):
        return GroundMotions(np.arange(len(contexts)), np.full(len(contexts), self.share), {0: self.distribution})

    def spectra(self, contexts, periods):
        return GroundMotions(np.arange(len(contexts)), np.ones(len(contexts)), {0: self.average})


def lognormal(median, sigma):
    return Lognormal(*np.broadcast_arrays(np.log(np.atleast_1d(median)), sigma))


def group(number, rates, amplitude, duration, r=-0.03, shifts=(0.0,)):
    rates = np.atleast_1d(rates)
    values = {"mag": np.full(len(rates), 6.0 + 3 * number), "rrup": np.ones(len(rates))}
    contexts = Contexts(np.zeros(len(rates), np.intp), rates, values, SITE)
    ruptures = SimpleNamespace(contexts=lambda *_: contexts, merged=False)
    durations = [DurationBranch(1 / len(shifts), duration, np.array([[r]]), [0.0], shift) for shift in shifts]
    return RuptureGroup(str(number), ruptures, {number: amplitude}, durations)


def summed(groups, b0, b1, b2, beta, reference=5.0, **changes):
    regions = [one.region for one in groups]
    with_duration = {region: [np.array([(0.02 + 0.03 * 0.9) / np.sqrt(1 - 0.03**2)])] for region in regions}
    shape = ShapePlan(np.ones(1), np.ones(1), np.ones((1, 1)), np.array([0.9]), with_duration, False)
    weights = [[branch.weight for branch in one.durations] for one in groups]
    capacity = np.exp(b0) * reference**b2, None, [(b2, 0.0)], b1, beta, reference
    grids = OFFSET_STEP * np.arange(-4, 9), np.geomspace(1e-4, 10, 26)
    task = RiskTask(*capacity, shape if b1 else None, regions, weights, *grids, 0.0, False, None)
    tree = LogicTree(np.ones((1, len(groups))), np.ones((1, 1)), 1.0)
    return {name: values[0] for name, values in replace(task, **changes).block(tree, groups, SITE).items()}


def two_ruptures(interface=None):
    return [
        group(0, 0.004, Fixed(lognormal(0.15, 0.7), lognormal(0.1, 0.65)), Fixed(lognormal(6, 0.5))),
        group(1, 0.002, Fixed(lognormal(0.12, 0.7), lognormal(0.08, 0.65)), Fixed(interface or lognormal(50, 0.4))),
    ]


@pytest.mark.parametrize(
    ("name", "capacity", "interface", "expected"),
    [  # own evaluation, by the closed form and by quadrature
        ("rate", (B0, B1, B2, BETA), None, [1.309775e-4, 8.170049e-5, 4.927704e-5]),
        ("reference_rate", (B0, B1, B2, BETA, 5), None, [8.811668e-5, 7.252680e-5, 1.558989e-5]),
        ("reference_rate", (B0, B1, B2, BETA, 10), None, [1.221607e-4, 9.984931e-5, 2.231136e-5]),
        ("rate", (B0, B1, B2, np.hypot(BETA, 0.35)), None, [2.153744e-4, 1.359515e-4, 7.942288e-5]),
        ("rate", (-0.28622, 0, -0.11559, 0.48773), None, [3.055446e-4, 2.001988e-4, 1.053459e-4]),
        ("rate", (np.log(0.54728), 0, 0, 0.50042), None, [3.428747e-4, 2.650620e-4, 7.781265e-5]),
        ("rate", (B0, B1, B2, BETA), POWER_NORMAL, [1.307345e-4, 8.170049e-5, 4.903400e-5]),
    ],
)
def test_two_ruptures(name, capacity, interface, expected):
    assert summed(two_ruptures(interface), *capacity)[name] == pytest.approx(expected, rel=1e-4)


def test_the_strength_that_makes_up_for_duration():
    arrays = summed(two_ruptures(), B0, B1, B2, BETA)
    assert arrays["strength_factor"] == pytest.approx(1.118018, rel=2e-5)
    assert arrays["mean_magnitude"][0] == pytest.approx(6 + 3 * 4.927704e-5 / 1.309775e-4, rel=1e-5)


@pytest.mark.parametrize(("beta", "expected"), [(0.8, 0.645739), (0.6, 0.613798)])
def test_the_risk_targeted_motion_of_the_usgs(beta, expected):
    ln_levels, ln_rates = np.log(np.array(USGS_CURVE.split(), float).reshape(-1, 2).T)
    edges = np.linspace(ln_levels[0], ln_levels[-1], 3001)
    rates = -np.diff(np.exp(np.interp(edges, ln_levels, ln_rates)))
    amplitudes = Fixed(lognormal(np.exp((edges[1:] + edges[:-1]) / 2), 1e-6))
    groups = [group(0, rates, amplitudes, Fixed(lognormal(np.full(3000, 5.0), 0.5)))]
    arrays = summed(groups, 0, 0, 0, beta, median=None, target_rate=-np.log(0.99) / 50)
    assert arrays["capacity"] * np.exp(-1.28155 * beta) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("truncation", "r", "beta"), [(1.5, -0.45, 0.2), (2, 0.6, 0.05), (3, -0.3, 0.4)])
def test_truncation_with_a_mass_at_zero_a_floor_and_shifted_branches(truncation, r, beta):
    duration = PowerNormal.of(np.array([8.0]), np.array([2.2]), 0.7)  # 2.6% of it is at 0
    shifts = -0.4, 0.0, 0.3
    groups = [group(0, 0.01, Fixed(lognormal(0.2, 0.6)), Fixed(duration, share=0.8), r, shifts)]
    arrays = summed(groups, np.log(0.6), 0, -0.15, beta, tail_mass=special.ndtr(-truncation))

    epsilon, rest = np.linspace(-truncation, truncation, 401)[:, None], np.linspace(-6, 6, 2001)
    seconds = np.maximum(8**0.7 + 2.2 * (r * epsilon + np.sqrt(1 - r**2) * rest), 1e-300) ** (1 / 0.7) + 1e-300
    density = stats.truncnorm(-truncation, truncation).pdf(epsilon) * stats.norm.pdf(rest)
    chances = [special.ndtr((np.log(0.2 / 0.6) + 0.6 * epsilon + 0.15 * (np.log(seconds) + x)) / beta) for x in shifts]
    expected = 0.008 * integrate.simpson(integrate.simpson(np.mean(chances, 0) * density, x=rest), x=epsilon[:, 0])
    assert arrays["rate"][0] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("zero", [0.1, 0.35, 0.6])
def test_shaking_of_no_duration_brings_no_collapse(zero):
    duration = ZeroOrLognormal(
        np.log([8000.0]), 0.5, special.logit([1 - zero])
    )  # so long that adding 1 s changes nothing
    arrays = summed([group(0, 0.01, Fixed(lognormal(0.2, 0.6)), Fixed(duration), 0.0)], np.log(1.7), 0, -0.15, 0.3)
    margin = np.log(0.2 / 1.7) + 0.15 * np.log(8000)
    expected = 0.01 * (1 - zero) * special.ndtr(margin / np.sqrt(0.6**2 + 0.075**2 + 0.3**2))
    assert arrays["rate"][0] == pytest.approx(expected, rel=0.012)


def test_a_sample_of_the_light_ruptures_stands_for_them_all():
    random = np.random.default_rng(2)
    magnitude, distance = random.uniform(5, 8, 30_000), random.uniform(5, 100, 30_000)
    median = np.exp(magnitude - 8) * 10 / distance
    groups = [group(0, 10 ** (1 - magnitude), Fixed(lognormal(median, 0.6)), Fixed(lognormal(magnitude**3 / 30, 0.5)))]
    deviation = np.sqrt(0.6**2 + 0.065**2 - 2 * 0.03 * 0.6 * 0.065 + 0.3**2)
    exact = 10 ** (1 - magnitude) @ special.ndtr((np.log(median / 0.5) + 0.13 * np.log(magnitude**3 / 30)) / deviation)
    assert summed(groups, np.log(0.5), 0, -0.13, 0.3)["rate"][0] == pytest.approx(exact, rel=5e-4)
