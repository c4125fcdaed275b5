"""The numbers recovered from the older reports: Trifunac and Westermo's Table VI, and three of Trifunac and Lee's."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hazdur
from hazdur import HazdurError, RangeWarning

MODEL = hazdur.TrifunacWestermo1976(by_site_class=True)
DISPLACEMENT = MODEL.with_options(motion="displacement")
TABLE = pd.read_csv(MODEL.layouts[1].path)


def cut_normal(mean, sigma):
    return stats.truncnorm(-np.divide(mean, sigma), np.inf, mean, sigma)


def test_the_estimate_is_the_reports_mean_for_the_class():
    at_six = MODEL.predict(intensity=6, geology_class=["alluvium", "intermediate", "rock"], frequency=1.1)
    assert at_six.estimate.values.tolist() == [23.8, 18.6, 8.69]
    for (motion, component, frequency), rows in TABLE.groupby(["motion", "component", "frequency"]):
        inputs = {name: rows[name].to_numpy() for name in ("intensity", "geology_class")}
        prediction = MODEL.predict(**inputs, motion=motion, component=component, frequency=frequency)
        np.testing.assert_allclose(prediction.estimate, rows["mean"])


def test_the_classes_pool_to_table_v():
    """Its horizontal accelerations at V, VI and VII, from 0.2 to 2.7 Hz."""
    table_v = [[27.6, 25.7, 19.3, 14.3], [29.5, 28.0, 20.9, 15.3], [17.2, 19.6, 13.1, 10.1]]
    rows = TABLE.query("motion == 'acceleration' and component == 'horizontal' and 5 <= intensity <= 7")
    sums = rows.assign(total=rows["mean"] * rows["n"]).groupby(["intensity", "frequency"])[["total", "n"]].sum()
    np.testing.assert_allclose((sums["total"] / sums["n"]).unstack().iloc[:, :4], table_v, atol=0.11)


@pytest.mark.parametrize("off", [None, False, "false", 0])
def test_without_the_option_the_line_ignores_the_class(off):
    model = hazdur.TrifunacWestermo1976(by_site_class=off)
    assert model.options == {"quantity": "duration", "motion": "acceleration", "component": "horizontal"}
    assert model.predict(intensity=6, geology_class=2, frequency=1.1).estimate == pytest.approx(37.6 - 3.21 * 6)


def test_the_scatter_is_that_of_each_scenarios_own_rows():
    prediction = MODEL.predict(intensity=[6, 7, 6.25], geology_class=[0, 2, 2], frequency=0.2)
    distribution = cut_normal([29.3, 12.6, 0.75 * 22.3 + 0.25 * 12.6], [12.6, 3.22, 0.75 * 9.88 + 0.25 * 3.22])
    np.testing.assert_allclose(prediction.ppf(0.84), distribution.ppf(0.84))
    np.testing.assert_allclose(prediction.mean, distribution.mean())
    assert "table_notes" not in prediction.attrs


def test_between_bands_the_mean_is_interpolated_and_the_nearer_gives_sigma():
    prediction = MODEL.predict(intensity=6, geology_class=2, frequency=0.6)
    assert prediction.sf(20.0) == pytest.approx(cut_normal(14.9 + (8.69 - 14.9) / 6, 7.48).sf(20))


@pytest.mark.parametrize(
    ("intensity", "site_class", "frequency"), [(6, 2, 1.1), (6.9, 1, 1.1), (10, 2, 0.2), ("VI to VII", 1, 1.1)]
)
def test_a_missing_sigma_leaves_the_estimate_and_nothing_else(intensity, site_class, frequency):
    intensity = stats.uniform(6, 1) if isinstance(intensity, str) else intensity
    prediction = MODEL.predict(intensity=intensity, geology_class=site_class, frequency=frequency, sigma_factor=1.2)
    assert not prediction.has_scatter and prediction.to_dataframe()["estimate"].item() > 0
    for ask in (lambda: prediction.median, lambda: prediction.mean, lambda: prediction.sample(3, 1)):
        with pytest.raises(HazdurError, match=r"table6\.csv has no sigma for Table VI .* leave out by_site_class"):
            ask()


def test_a_sigma_that_is_legible_serves_although_its_neighbours_is_lost():
    assert MODEL.predict(intensity=7, geology_class=1, frequency=1.1).sf(12.0) == pytest.approx(
        cut_normal(10.2, 2.9).sf(12)
    )


def test_beyond_the_table_its_last_row_holds_with_a_warning():
    with pytest.warns(RangeWarning, match=r"4 of 5 scenarios .* \(intensity 5-7\), .* last row is held"):
        prediction = MODEL.predict(intensity=[7, 9, 9, 7.5, 4.5], geology_class=[2, 2, 0, 0, 0], frequency=1.1)
    np.testing.assert_allclose(prediction.estimate, [8.18, 8.18, 18.6, (14.9 + 18.6) / 2, 21.9])


def test_few_stations_are_warned_of():
    with pytest.warns(RangeWarning, match="only one or two stations for intensity 5 on class 2"):
        MODEL.predict(intensity=5.5, geology_class=2)
    with warnings.catch_warnings(action="error"):
        MODEL.predict(intensity=[5, 6, 7], geology_class=[1, 2, 2])


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({}, "needs geology_class"),
        ({"geology_class": 0, "motion": "velocity"}, "has lost Table VI's rows of velocity"),
        ({"geology_class": 0, "quantity": "log10_energy"}, "durations only"),
        ({"geology_class": 0, "by_site_class": "rock"}, "give true or false"),
    ],
)
def test_what_the_table_lacks_is_refused(arguments, problem):
    with pytest.raises(HazdurError, match=problem):
        MODEL.predict(intensity=6, **arguments)


def test_a_users_table_fills_a_lost_sigma(tmp_path, cli):
    table = cli("models", "TrifunacWestermo1976", "--table", "--equation", "by_site_class").out
    (tmp_path / "mine.csv").write_text(table.replace("horizontal,6,2,1.1,8.69,,", "horizontal,6,2,1.1,8.69,4.0,"))
    prediction = MODEL.predict(intensity=6, geology_class=2, frequency=1.1, coefficients=tmp_path / "mine.csv")
    assert prediction.sf(12.0) == pytest.approx(cut_normal(8.69, 4).sf(12))
    assert prediction.attrs["table_notes"] == "rows from mine.csv"


def test_the_command_gives_the_estimate_and_says_what_is_lost(cli):
    words = "predict --model TrifunacWestermo1976 --by-site-class --intensity VI --geology-class rock --frequency 1.1"
    done = cli(*words.split())
    assert " 8.69 " in done.out and "Table VI at intensity 6 on class 2, 1.1 Hz: lost: sigma" in done.err
    assert "has no sigma" in cli(*words.split(), "--exceed", 10).err


def test_hazard_takes_each_ruptures_own_sigma():
    ruptures = {"rate": [0.05, 0.01], "intensity": [6, 7], "geology_class": 2}
    rates = hazdur.hazard.integrate(DISPLACEMENT, ruptures, [12.0], channels=[1.1])["rate"]
    assert rates.item() == pytest.approx([0.05, 0.01] @ cut_normal([8.63, 7.92], [4.51, 3.01]).sf(12))


@pytest.mark.parametrize(("damping", "period"), [(0.1, 2.8), (0.2, 0.04), (0.2, 0.065)])
def test_trifunac_and_lees_recovered_n_centres_the_residual(damping, period):
    """The residuals of a regression average about 0. With N = 1 or 2, their mean would be -0.2 or less."""
    scenario = {"magnitude": 6.5, "epicentral_distance": 30, "sediment_depth": 2}
    prediction = hazdur.TrifunacLee1979(damping=damping).predict(**scenario, period=period)
    assert abs(np.log10(prediction.ppf((np.arange(2000) + 0.5) / 2000) / prediction.estimate).mean()) < 0.08
    n, alpha, beta = {2.8: (4, 1.53, 0.466), 0.04: (10, 1.7, 1.01), 0.065: (10, 1.62, 1.01)}[period]
    assert prediction.cdf(2 * prediction.estimate) == pytest.approx(
        (1 - np.exp(-np.exp(alpha * np.log10(2) + beta))) ** n
    )
