"""The conditional spectrum's arithmetic and its correlations, without the engine."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hazdur.design.duration import Conditional
from hazdur.design.spectrum import DEVIATES, ConditionalSpectrum, SpectrumPlan
from hazdur.distributions.families import Lognormal
from hazdur.models.correlation.amplitude import duration_correlation
from hazdur.models.correlation.spectral import Amplitude, amplitude_correlations, remaining_root
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.site_hazard import BranchHazard, DurationBranch, GroupHazard, SiteHazard

PERIODS = [1.0, 0.2, 3.0]  # the first is given


def mixture(rates, medians, sigmas, magnitudes, draws=0, direct=False):
    """The spectrum given SA(1.0) = 0.4 g. Medians and sigmas have a column for each of PERIODS, and one for D5-75."""
    count = len(rates)

    def motion(rows, columns):
        distributions = {k: Lognormal(np.log(medians[rows, own]), sigmas[rows, own]) for k, own in enumerate(columns)}
        return GroundMotions(np.arange(len(rows)), np.ones(len(rows)), distributions)

    matrix = np.eye(4)
    matrix[:3, :3] = amplitude_correlations([Amplitude("SA", period) for period in PERIODS])
    matrix[3, :3] = matrix[:3, 3] = [duration_correlation("D5-75", "SA", period).value for period in PERIODS]
    every, labels = np.arange(count), {"magnitude": magnitudes, "distance": np.ones(count)}
    branch = BranchHazard(0, "crust", np.zeros(count, int), rates, labels, motion(every, [0]))
    groups = [GroupHazard([branch], [DurationBranch(1.0, motion(every, [3]), matrix[:1, 3:], [0.0])])]
    hazard = SiteHazard.of([branch], LogicTree(np.ones((1, 1)), np.ones((1, 1)), 1.0), 0, 1, 0.0)
    roots = {("crust", 0): remaining_root(matrix)[0][None]}
    plan = SpectrumPlan(np.array(PERIODS[1:]), matrix[:1, 1:3], roots, draws, 0, direct)
    conditional = Conditional(hazard, groups, ["crust"], np.array([0.4]))
    return ConditionalSpectrum(conditional, groups, lambda group, branch, rows, periods: motion(rows, [1, 2]), plan)


def test_two_ruptures_give_the_values_of_a_simulation_of_four_million_events():
    medians = np.array([[0.12, 0.40, 0.025, 5], [0.20, 0.35, 0.07, 40]])
    sigmas = np.array([[0.7, 0.6, 0.7, 0.5], [0.7, 0.6, 0.7, 0.45]])
    spectrum = mixture(np.array([0.004, 0.002]), medians, sigmas, np.array([6.0, 8.0]), draws=200_000)
    arrays = {name: values[0, 0] for name, values in spectrum.arrays().items()}
    assert arrays["spectrum_median"] == pytest.approx([0.524243, 0.0785538], rel=1e-5)
    assert arrays["spectrum_sigma"] == pytest.approx([0.561455, 0.659412], rel=1e-5)

    drawn = {name: values[0, 0] for name, values in spectrum.draws(1, [np.random.default_rng(1)]).items()}
    logs = np.log(np.column_stack([drawn["drawn_duration"], drawn["drawn_spectrum"]]).astype(float))
    assert np.mean(drawn["drawn_magnitude"] == 6) == pytest.approx(0.426602, abs=1e-5)
    assert [np.exp(logs[:, 0].mean()), logs[:, 0].std()] == pytest.approx([15.17398, 1.154562], rel=0.004)
    assert np.mean(logs[:, 0] < np.log(20)) == pytest.approx(0.470520, abs=0.002)
    assert np.corrcoef(logs.T)[0, 1:] == pytest.approx([-0.408782, 0.548978], abs=0.004)
    at = np.log(0.0785538) + 0.659412 * DEVIATES
    assert arrays["spectrum_cdf"][1] == pytest.approx(stats.ecdf(logs[:, 2]).cdf.evaluate(at), abs=0.003)


def test_a_sample_of_the_light_ruptures_stands_for_them_all():
    random = np.random.default_rng(2)
    magnitude, distance = random.uniform(5, 8, 50_000), random.uniform(5, 100, 50_000)
    medians = np.exp(
        np.outer(magnitude - 6, [1, 0.5, 1.5, 1]) - np.outer(np.log(distance / 10), [1, 1.3, 0.9, -0.3]) - 2
    )
    inputs = 10 ** (1 - magnitude), medians, np.full(medians.shape, 0.65), magnitude
    thinned, direct = mixture(*inputs).arrays(), mixture(*inputs, direct=True).arrays()
    for name, exact in direct.items():
        assert thinned[name] == pytest.approx(exact, rel=0.004)
        assert not np.array_equal(thinned[name], exact)


def test_the_published_correlations(data):
    for table, file in (
        ("Bradley2011", "check_bj08_bradley_matrix"),
        ("BakerBradley2017", "baker_bradley_2017_matrix"),
    ):
        published = pd.read_csv(data / "selection" / "correlation" / f"{file}.csv.gz", index_col=0)
        names = [name for name in published if not name.startswith("RSD")]
        amplitudes = [Amplitude("SA", float(name[3:-1])) if "(" in name else Amplitude(name) for name in names]
        assert amplitude_correlations(amplitudes, table) == pytest.approx(published.loc[names, names].values, abs=2e-6)


def test_values_of_the_correlations_that_bakers_matrix_has():
    amplitudes = [Amplitude("PGA"), Amplitude("PGV"), *(Amplitude("SA", period) for period in (0.01, 0.05, 0.2, 1, 5))]
    matrix = amplitude_correlations(amplitudes)
    assert matrix[0, 1:] == pytest.approx([0.733, 0.999661, 0.962395, 0.897182, 0.546409, 0.286423], abs=1e-6)
    assert matrix[1, 2:] == pytest.approx([0.729158, 0.617196, 0.612115, 0.785568, 0.73], abs=1e-6)
    assert matrix[2, 3:] == pytest.approx([0.947631, 0.880859, 0.519148, 0.118257], abs=1e-6)


def test_an_impossible_matrix_is_repaired_and_the_change_is_told():
    root, change = remaining_root(np.array([[1, 0.5, 0.5], [0.5, 1, 0.4], [0.5, 0.4, 1]]))
    assert ((root @ root.T)[0, 1], change) == pytest.approx(((0.4 - 0.25) / 0.75, 0), abs=1e-7)
    root, change = remaining_root(np.array([[1, 0.9, 0.9], [0.9, 1, 0.5], [0.9, 0.5, 1]]))
    assert ((root @ root.T)[0, 1], change) == pytest.approx((-1, 0.31 / 0.19 - 1), abs=1e-6)
