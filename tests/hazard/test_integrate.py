import subprocess
import sys

import numpy as np
import oracle
import pytest
import xarray as xr
from jobkit import QUAKES, reference_poe
from scipy import integrate as quadrature
from scipy import optimize, stats

import hazdur
from hazdur.distributions.composite import cut_probability, truncated
from hazdur.distributions.families import Normal, PoweredWeibull, Scaled
from hazdur.hazard import integrate
from hazdur.sums import maps
from hazdur.sums.exceedance_table import ExceedanceTable
from hazdur.sums.logic_tree import LogicTree

MODEL = hazdur.NovikovaTrifunac1994("3.2")
MAGNITUDE, RATE = np.array(QUAKES).T
DISTANCE = np.array([[oracle.km(degrees)] for degrees in (0.1, 0.5, 1)])
POINT = {"rate": RATE, "magnitude": MAGNITUDE, "epicentral_distance": DISTANCE, "depth": 8}
LEVELS = [2, 5, 10, 20, 40, 80, 160]


def test_reference_in_every_form_of_input():
    dataset = xr.Dataset(
        {
            "rate": ("r", RATE),
            "magnitude": ("r", MAGNITUDE),
            "epicentral_distance": ("site", DISTANCE[:, 0]),
            "depth": 8,
        }
    )
    site, rupture = np.divmod(np.random.default_rng(1).permutation(9), 3)
    pairs = {
        "site": site,
        "rate": RATE[rupture],
        "magnitude": MAGNITUDE[rupture],
        "epicentral_distance": DISTANCE[site, 0],
        "depth": 8,
    }
    for ruptures in (POINT, dataset, pairs):
        np.testing.assert_allclose(
            integrate(MODEL, ruptures, LEVELS, channels=[7.2, 0.21, 1.1]).poe, reference_poe(), rtol=1e-4
        )


@pytest.mark.parametrize("truncation", [None, 3, 1, 0])
@pytest.mark.parametrize(
    "distribution",
    [
        Scaled(hazdur.RatioResidual(2.3, 3.5, 12.0), 1.0),
        Scaled(hazdur.RatioResidual(0.4, 3.1, 7.4), 1.0),
        Scaled(hazdur.RatioResidual(2.0, 0.3, 4.1), 1.0),
        Scaled(PoweredWeibull(3.9, -0.45, 1), 1.0),
        Normal(0.0, 6.3, 0.0),
    ],
)
def test_table_is_within_1e_4(distribution, truncation):
    x, levels = np.random.default_rng(1).uniform(-1, 5, 6000), np.geomspace(1, 300, 12)
    table, exact = (
        ExceedanceTable(distribution, levels, cut_probability(truncation)),
        truncated(distribution.at(x[:, None]), truncation).sf(levels),
    )
    rows, binned = np.zeros_like(exact), np.zeros((1, 12))
    table.add_rows(np.arange(10), np.ones(10), x[:10] / 5, np.zeros((10, 12)))  # it must grow from here
    table.add_rows(np.arange(len(x)), np.ones(len(x)), x, rows)
    table.add_binned(np.zeros(len(x), int), np.ones(len(x)), x, binned)
    np.testing.assert_allclose(rows, exact, rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(binned[0], exact.sum(0), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "floor"),
    [
        (hazdur.NovikovaTrifunac1994(), 5),
        (hazdur.TrifunacWestermo1976(), 5),
        (hazdur.LeeGreenBracketed(), 0),
        (hazdur.TrifunacLee1979(), 0),
    ],
)
def test_binning_equals_the_sum_over_predictions(model, floor):
    random = np.random.default_rng(2)
    everything = {
        "magnitude": random.uniform(5, 7.5, 400),
        "depth": 8,
        "vs30": [[300], [800]],
        "geology_class": [[0], [2]],
    }
    everything |= {
        "epicentral_distance": random.uniform(0, 150, (2, 400)),
        "sediment_depth": 2,
        "rupture_distance": random.uniform(0, 150, (2, 400)),
    }
    inputs, rate = (
        {name: value for name, value in everything.items() if name in model.inputs},
        random.uniform(0, 1e-3, 400),
    )
    p = model.predict(**inputs)
    sf = np.clip((p.sf(LEVELS) - stats.norm.sf(2)) / (1 - 2 * stats.norm.sf(2)), 0, 1)
    sf = sf * (p.to_dataset()["intensity"] >= floor) if floor else sf
    expected = (sf * xr.DataArray(rate, dims="scenario_1")).sum("scenario_1").transpose("scenario_0", ..., sf.dims[0])
    found = integrate(model, inputs | {"rate": rate}, LEVELS, truncation_level=2)["rate"]
    np.testing.assert_allclose(found.squeeze(), expected, rtol=1e-4, atol=1e-12)


def test_scatter_in_intensity_is_integrated_from_the_floor():
    ruptures = {"rate": 1.0, "intensity": [5.4], "intensity_sigma": 0.9, "hypocentral_distance": 60}

    def integrand(i):
        return stats.norm.pdf(i, 5.4, 0.9) * oracle.q_sf(25 / oracle.estimate(1.1, i, 60), 3.5, 1.1, 7.1)

    found = integrate(MODEL, ruptures, [25], channels=1.1)["rate"].item()
    assert found == pytest.approx(quadrature.quad(integrand, 5, 12)[0], rel=1e-5)


@pytest.mark.parametrize(("levels", "flag"), [((10, 40), maps.WITHIN), ((1, 3), maps.ABOVE), ((200, 300), maps.BELOW)])
def test_maps_are_never_clipped(levels, flag):
    def excess(level):
        return sum(r * oracle.duration_sf(level, 1.1, m, DISTANCE[0, 0], 8) for m, r in QUAKES) - 1 / 475

    result = integrate(MODEL, POINT, np.geomspace(*levels, 20), channels=1.1, return_periods=[475]).squeeze()
    assert result["map_flag"].values.tolist() == [flag, flag, maps.ZERO]
    assert result["uniform_hazard"][0] == pytest.approx(optimize.brentq(excess, 1, 100), rel=0.01)
    assert result["uniform_hazard"][2] == 0  # only the M 7 reaches the floor there, every 500 years


def test_a_value_beyond_even_the_added_levels_is_nan():
    result = integrate(MODEL, POINT, LEVELS, channels=0.21, return_periods=[1e15])
    assert np.isnan(result["uniform_hazard"]).all()
    assert (result["map_flag"] == maps.UNBOUNDED).all()


def test_bracketed_map_is_zero_inside_the_atom():
    rate = 1 / 475 / oracle.bracketed_sf(0, 5, 70, 0) * np.array([[0.99], [1.2]])
    ruptures = {"rate": rate, "magnitude": 5, "rupture_distance": 70, "vs30": 760}
    values = integrate(hazdur.LeeGreenBracketed(), ruptures, np.geomspace(0.5, 50, 40), return_periods=[475])[
        "uniform_hazard"
    ].values.ravel()
    assert values[0] == 0
    assert rate[1, 0] * oracle.bracketed_sf(values[1], 5, 70, 0) == pytest.approx(1 / 475, rel=0.003)


@pytest.mark.parametrize(
    ("ruptures", "options", "words"),
    [
        ({**POINT, "rate": [1, -1, 1]}, {}, "not negative"),
        ({**POINT, "magnitude": [5, np.nan, 6]}, {}, "missing"),
        ({**POINT, "geology_clas": 2}, {}, "did you mean"),
        ({"rate": 1, "magnitude": 6}, {}, "needs intensity"),
        (POINT, {"levels": [5, 2]}, "ascending"),
    ],
)
def test_bad_ruptures(ruptures, options, words):
    with pytest.raises(hazdur.HazdurError, match=words):
        integrate(MODEL, ruptures, **{"levels": LEVELS, **options})


def test_logic_tree_statistics():
    tree = LogicTree(np.array([[1.0, 0, 1], [0, 1, 1]]), np.array([[0.25], [0.75]]), 50)
    rates = np.array([0.001, 0.004, 0.002]).reshape(3, 1, 1, 1)
    low, high = 1 - np.exp(-0.15), 1 - np.exp(-0.3)
    mean = 0.25 * low + 0.75 * high
    assert tree.mean(rates).item() == pytest.approx(mean)
    np.testing.assert_allclose(tree.quantiles(rates, np.array([0.1, 0.625, 1])).ravel(), [low, (low + high) / 2, high])
    assert tree.shares(rates.ravel(), 0) @ rates.ravel() == pytest.approx(-np.log(1 - mean) / 50)


def test_no_engine_is_imported():
    code = (
        "import sys, hazdur; from hazdur.cli import main; main(['predict', '--intensity', '7']); main(['models']);"
        "assert not {'openquake', 'numba', 'matplotlib', 'scipy.stats'} & set(sys.modules);"
        "hazdur.hazard.integrate(hazdur.TrifunacWestermo1976(), {'rate': 1, 'intensity': 7}, [9]);"
        "assert 'openquake' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
