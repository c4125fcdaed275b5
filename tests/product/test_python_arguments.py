"""The functions for jobs and figures take arrays, lists and labelled values as they take tuples and numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from jobkit import make_job
from records.samples import quake

import hazdur
from hazdur import HazdurError

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
PLACES = [
    np.array([0.0, 0.5]),
    [0, 0.5],
    "0,0.5",
    pd.Series({"lat": 0.5, "lon": 0.0}),
    {"lat": 0.5, "lon": 0.0},
    (xr.DataArray(0.0), np.float32(0.5)),
]


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return make_job(tmp_path_factory.mktemp("durations"))


@pytest.fixture(scope="module")
def amplitude_job(tmp_path_factory):
    levels = dict.fromkeys(("PGA", "SA(1.0)"), np.geomspace(0.005, 3, 12).tolist())
    return make_job(tmp_path_factory.mktemp("amplitudes"), "BooreAtkinson2008", levels=levels, truncation_level=3)


@pytest.fixture(scope="module")
def hazard(job):
    return hazdur.jobs.run(job, return_periods=(475, 2475), floors=(6, 7), fractiles=(0.1, 0.9))["hazard"]


def test_run_takes_arrays_and_single_numbers(job, hazard):
    arrays = {"return_periods": np.array([475, 2475]), "floors": np.array([6, 7]), "fractiles": np.array([0.1, 0.9])}
    xr.testing.assert_identical(hazdur.jobs.run(job, **arrays)["hazard"], hazard)
    alone = hazdur.jobs.run(job, return_periods=475, floors="VII")["hazard"]["uniform_hazard_by_floor"]
    xr.testing.assert_allclose(alone, hazard["uniform_hazard_by_floor"].sel(return_period=[475], min_intensity=[7]))


def test_a_site_may_be_given_in_any_form(job):
    expected = hazdur.jobs.disaggregate(job, site=(0.0, 0.5), vs30=400.0, return_period=475)
    for place in PLACES:
        found = hazdur.jobs.disaggregate(job, site=place, vs30=xr.DataArray(400), return_period=np.array([475]))
        how_it_was_run = dict.fromkeys(["rupture_cache", "command_line", "python_call"], "")
        xr.testing.assert_identical(found.assign_attrs(how_it_was_run), expected.assign_attrs(how_it_was_run))


def test_a_figure_takes_a_site_in_any_form(hazard):
    def drawn(site, **choices):
        return hazdur.plots.hazard_curves(hazard, site=site, **choices).axes[0].lines[0].get_ydata()

    for place in (*PLACES[:4], hazard["site"][1]):
        np.testing.assert_array_equal(drawn(place), hazard["poe"].sel(site=1).values.ravel())
    np.testing.assert_array_equal(drawn(1, return_period=[475]), hazard["poe"].sel(site=1).values.ravel())


def test_conditional_pairs_levels_with_amplitudes_by_label(amplitude_job):
    asked = {"given": np.array(["PGA", "SA(1.0)"]), "duration": "D5-75", "site": np.array([0, 0.1])}
    levels = pd.Series({"sa(1)": 0.1, "PGA": 0.3})
    for level in (levels, dict(levels), levels.to_xarray(), np.array([0.3, 0.1])):
        result = hazdur.jobs.conditional(amplitude_job, level=level, quantiles=0.5, **asked)
        assert result["level"].sel(imt=["PGA", "SA(1.0)"]).values.ravel() == pytest.approx([0.3, 0.1])


def test_a_list_of_one_return_period_drops_its_dimension_and_a_suite_may_be_a_list(amplitude_job):
    target = hazdur.jobs.conditional(amplitude_job, "PGA", return_period=[475], duration="D5-75", correlation=-0.3)
    assert "return_period" not in target.dims and target["return_period"] == 475
    assert target.attrs["correlation"] == -0.3
    measures = [hazdur.measure(quake(seed, 10 + seed, dt=0.02), 0.02) for seed in range(3)]
    checked = hazdur.hazard.check_suite(target, measures, site=target["site"][1], return_period=np.array([475]))
    assert checked["observed"].values.tolist() == [measure["d5_75"].item() for measure in measures]


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("disaggregate", {"return_period": [475, 2475]}, "has 2 values, but takes one"),
        ("disaggregate", {"site": np.zeros((2, 2)), "level": 10}, "give one longitude and latitude"),
        ("disaggregate", {"site": 3, "level": 10}, "give one longitude and latitude"),
        ("disaggregate", {"level": xr.DataArray(10, attrs={"units": "g"})}, "convert it to s"),
        ("run", {"return_periods": np.ones((2, 2))}, "a flat list"),
        ("run", {"return_periods": ["soon"]}, "give a number"),
        ("run", {"coefficient_draws": 2.5}, "whole number"),
        ("run", {"vs30": xr.DataArray(1300, attrs={"units": "ft/s"})}, "convert it to m/s"),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(job, function, arguments, words):
    with pytest.raises(HazdurError, match=words):
        getattr(hazdur.jobs, function)(job, **arguments)


def test_jobs_take_their_siblings_names_and_a_generator(amplitude_job):
    named = {"job": amplitude_job, "duration": "D5-75", "model": "KemptonStewart2006"}
    found = hazdur.jobs.conditional(**named, given="PGA", return_periods=475, draws=4, seed=np.random.default_rng(1))
    own = {"duration": "D5-75", "duration_model": "KemptonStewart2006"}
    again = hazdur.jobs.conditional(amplitude_job, "PGA", **own, return_period=475, draws=4, seed=found.attrs["seed"])
    xr.testing.assert_equal(found, again)

    one = hazdur.jobs.run(**named, min_shaking="PGA=0.05", return_period=475, seed=np.random.default_rng(1))
    other = hazdur.jobs.run(amplitude_job, **own, min_shaking="PGA=0.05", return_periods=[475])
    xr.testing.assert_equal(one["hazard"], other["hazard"])
