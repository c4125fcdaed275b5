import numpy as np
import pytest
from scipy import optimize

from hazdur.records.residuals.statistics import fit_event_terms


def simulated(counts, seed=0, bias=0.2, tau=0.3, phi=0.5):
    generator = np.random.default_rng(seed)
    events = generator.permutation(np.repeat(np.arange(len(counts)), counts))
    return bias + generator.normal(0, tau, len(counts))[events] + generator.normal(0, phi, len(events)), events


def test_equal_counts_give_the_analysis_of_variance():
    residuals, events = simulated([6] * 20)
    table = residuals[np.argsort(events)].reshape(20, 6)
    within, between = table.var(axis=1, ddof=1).mean(), 6 * table.mean(axis=1).var(ddof=1)
    fit = fit_event_terms(residuals, events)
    assert [fit.bias, fit.phi**2, fit.tau**2] == pytest.approx([table.mean(), within, (between - within) / 6], rel=1e-5)
    assert fit.bias_error == pytest.approx(np.sqrt(between / 120), rel=1e-5)


def test_unequal_counts_match_the_likelihood_with_its_whole_covariance_matrix():
    residuals, events = simulated([1, 1, 2, 3, 5, 8, 13, 40], seed=3)
    same, ones = events[:, None] == events, np.ones(len(events))

    def solved(tau, phi):
        covariance = tau**2 * same + phi**2 * np.eye(len(events))
        inverse = np.linalg.inv(covariance)
        information = ones @ inverse @ ones
        bias = ones @ inverse @ residuals / information
        misfit = (residuals - bias) @ inverse @ (residuals - bias)
        terms = tau**2 * same @ inverse @ (residuals - bias)
        return np.linalg.slogdet(covariance)[1] + np.log(information) + misfit, bias, information**-0.5, terms

    tau, phi = optimize.fmin(lambda x: solved(*x)[0], [0.3, 0.5], xtol=1e-7, ftol=1e-12, disp=False)
    _, bias, error, terms = solved(tau, phi)
    fit = fit_event_terms(residuals, events)
    assert [fit.tau, fit.phi, fit.bias, fit.bias_error] == pytest.approx([tau, phi, bias, error], rel=1e-4)
    assert fit.term == pytest.approx(terms, abs=1e-5)
    assert fit.within == pytest.approx(residuals - bias - terms, abs=1e-5)


def test_one_well_recorded_earthquake_does_not_set_the_bias():
    residuals, events = simulated([2000] + [5] * 200, bias=0)
    residuals[events == 0] += 1 - residuals[events == 0].mean()
    fit = fit_event_terms(residuals, events)
    assert residuals.mean() > 0.6
    assert [fit.bias, fit.tau, fit.phi] == pytest.approx([0, 0.3, 0.5], abs=0.06)


def test_tau_is_zero_when_earthquakes_differ_less_than_chance():
    fit = fit_event_terms(np.array([-1.0, 1, -1, 1]), np.array([0, 0, 1, 1]))
    assert [fit.tau, fit.phi] == pytest.approx([0, np.sqrt(4 / 3)])


@pytest.mark.parametrize("events", [[0, 0, 0], [0, 1, 2], []])
def test_what_cannot_be_separated_is_nan(events):
    fit = fit_event_terms(np.arange(float(len(events))), np.array(events, int))
    assert np.isnan([fit.bias, fit.tau, fit.phi, *fit.term]).all()
