import numpy as np
import pytest
import xarray as xr

import hazdur
from hazdur import HazdurError, HazdurWarning

A, B, C = 2.0, 3.5, 12.0
RHO = np.linspace(0, 20, 200_001)
WEIGHT = RHO**B / (A + RHO**C)
MEAN = np.sum(RHO * WEIGHT) / WEIGHT.sum()
BASIC = {"a1h": -9.0, "a1v": -7.0, "a19": 1.5, "a4": 0.08, "a20": 0.012}
BASIN = {"a5h": 2.5, "a6h": 0.2, "a7h": -0.02, "a8h": -0.004, "a9h": -0.45, "a10h": 0.01}
BASIN |= {"a5v": 3.0, "a6v": 0.1, "a7v": 0.0, "a8v": -0.003, "a9v": -0.5, "a10v": 0.015}


def simulate(count, truth, seed=0, scatter=True):
    """Durations from the equation as printed, with both of its floors often in play."""
    generator = np.random.default_rng(seed)
    i, d, h, r, phi = generator.uniform((3, 2, 0, 0, 0), (9, 120, 7, 80, 300), (count, 5)).T
    s, sl = generator.integers(0, 3, (2, count))
    vertical = generator.random(count) < 0.4

    def a(name):
        return truth.get(name, np.where(vertical, truth.get(name + "v", 0), truth.get(name + "h", 0)))

    estimate = np.maximum(a("a1") + a("a19") * i + a("a4") * d + a("a20") * i * d, 1)
    estimate += a("a15") * (2 - s) + a("a11") * (sl == 1) + a("a12") * (sl == 2)
    estimate += np.maximum(
        a("a5") * h + a("a6") * r + a("a7") * h * r + a("a8") * r**2 + a("a9") * h**2 + a("a10") * phi, 0
    )
    rho = np.interp(generator.random(count), np.cumsum(WEIGHT) / WEIGHT.sum(), RHO) / MEAN

    inputs = {"intensity": i, "hypocentral_distance": d, "geology_class": s, "soil_class": sl, "sediment_depth": h}
    inputs |= {"rock_distance": r, "rock_angle": phi, "component": np.where(vertical, "vertical", "horizontal")}
    durations = estimate * rho
    if not scatter:  # twins equally far above and below the estimate, so that least squares is exact
        spread = 0.9 * np.tanh(generator.standard_t(3, count) / 3)
        durations = np.concatenate([estimate * (1 + spread), estimate * (1 - spread)])
        inputs = {name: np.tile(values, 2) for name, values in inputs.items()}
    return xr.DataArray(durations[:, None], {"frequency": [1.1]}, ("record", "frequency")), inputs


CASES = [("3.2", BASIC), ("3.6", BASIC | {"a15": 1.2, "a11": 2.0, "a12": 3.5}), ("3.8", BASIC | BASIN)]


@pytest.mark.parametrize(("equation", "truth"), CASES, ids=[case[0] for case in CASES])
def test_known_coefficients_and_residual_are_recovered(equation, truth):
    durations, inputs = simulate(8000, truth)
    row = hazdur.refit(durations, equation, **inputs).iloc[0]
    for name, value in truth.items():
        assert row[name] == pytest.approx(value, abs=4 * row[f"{name}_se"]), name
        assert row[name] == pytest.approx(value, rel=0.35, abs=0.005), name
    assert (row.a ** (1 / row.c), row.b, row.c) == pytest.approx((A ** (1 / C) / MEAN, B, C), rel=0.06)
    assert (row.n, row.dur_av) == (8000, pytest.approx(float(durations.mean())))


@pytest.mark.parametrize(("equation", "truth"), CASES, ids=[case[0] for case in CASES])
def test_the_floors_bias_nothing(equation, truth):
    durations, inputs = simulate(1000, truth, scatter=False)
    row = hazdur.refit(durations, equation, **inputs).iloc[0]
    assert row[list(truth)].tolist() == pytest.approx(list(truth.values()), abs=1e-5)


def test_away_from_the_floors_it_is_ordinary_least_squares():
    durations, inputs = simulate(300, {"a1": 30.0, "a19": -2.0})
    row = hazdur.refit(durations, "3.3", intensity=inputs["intensity"]).iloc[0]
    values, covariance = np.polyfit(inputs["intensity"], durations.values[:, 0], 1, cov=True)
    assert [row.a19, row.a1h, row.a19_se, row.a1h_se] == pytest.approx([*values, *np.sqrt(np.diag(covariance))])


def test_a_coefficient_smaller_than_its_error_is_zero():
    durations, inputs = simulate(200, {"a1": 12.0, "a4": 0.1}, scatter=False)
    row = hazdur.refit(durations, "3.2", **inputs).iloc[0]
    assert (row.a19, row.a20, row.a19_se) == (0, 0, 0)


def test_the_table_fills_lost_basin_terms_and_invents_no_vertical(tmp_path):
    durations, inputs = simulate(1000, BASIC | BASIN, scatter=False)
    horizontal = inputs.pop("component") == "horizontal"
    inputs = {name: values[horizontal] for name, values in inputs.items()}
    every = xr.concat([durations[horizontal].assign_coords(frequency=[f]) for f in (0.63, 1.1, 1.7, 2.5)], "frequency")
    hazdur.refit(every, "3.8", **inputs).to_csv(tmp_path / "mine.csv", index=False)
    site = {"intensity": 7, "hypocentral_distance": 30, "sediment_depth": 2, "rock_distance": 10, "rock_angle": 100}
    site["frequency"] = every.frequency.values
    with pytest.raises(HazdurError, match="has lost"):
        hazdur.NovikovaTrifunac1994("3.8").predict(**site)
    model = hazdur.NovikovaTrifunac1994("3.8", coefficients=tmp_path / "mine.csv")
    expected = -9 + 10.5 + 2.4 + 2.52 + (5 + 2 - 0.4 - 0.4 - 1.8 + 1)
    assert model.predict(**site).estimate.values == pytest.approx([expected] * 4)
    with pytest.raises(HazdurError, match="a1v"):
        model.predict(**site, component="vertical")


def test_what_the_records_cannot_settle_is_not_fitted():
    durations, inputs = simulate(200, BASIC)
    with pytest.raises(HazdurError, match="do not vary enough to determine a13"):
        hazdur.refit(durations, "3.4", **inputs | {"geology_class": inputs["geology_class"] // 2 * 2})
    with pytest.raises(HazdurError, match="needs hypocentral_distance"):
        hazdur.refit(durations, "3.2", intensity=inputs["intensity"])
    sparse = durations.where(xr.DataArray(np.arange(200) < 10, dims="record")).assign_coords(frequency=[21.0])
    with pytest.warns(HazdurWarning, match="21 Hz: 10 records, where 30 are needed"):
        table = hazdur.refit(xr.concat([durations, sparse], "frequency"), "3.2", **inputs)
    assert table.frequency.tolist() == [1.1]
