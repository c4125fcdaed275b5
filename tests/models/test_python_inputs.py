"""Series, DataArrays and arrays give the answer that plain numbers, or the command line, give."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hazdur
from hazdur import HazdurError

MODEL = hazdur.AfshariStewart2016()
SPECTRAL = hazdur.NovikovaTrifunac1994()
MAGNITUDE = pd.Series({"a": 6.0, "b": 7.0, "c": 5.5})
DISTANCE = pd.Series({"c": 40.0, "a": 10.0, "b": 100.0})
ONE_BY_ONE = [(6.0, 10.0), (7.0, 100.0), (5.5, 40.0)]


def median(**inputs):
    return MODEL.predict(**{"magnitude": 7, "rupture_distance": 20, "vs30": 400} | inputs).median.values


def by_site(series, **attrs):
    return xr.DataArray(series.values, {"site": series.index.tolist()}, "site", attrs=attrs)


@pytest.mark.parametrize("magnitude", [MAGNITUDE, by_site(MAGNITUDE)], ids=["Series", "DataArray"])
def test_series_are_paired_by_label(magnitude):
    expected = [median(magnitude=m, rupture_distance=r) for m, r in ONE_BY_ONE]
    np.testing.assert_allclose(median(magnitude=magnitude, rupture_distance=DISTANCE), expected)


def test_a_sorted_column_is_paired_with_its_unsorted_table():
    table = pd.DataFrame(ONE_BY_ONE, columns=["m", "r"])
    expected = [median(magnitude=m, rupture_distance=r) for m, r in ONE_BY_ONE]
    np.testing.assert_allclose(median(magnitude=table.m, rupture_distance=table.r.sort_values()), expected)
    repeating = table.set_axis(["x", "x", "y"])
    np.testing.assert_allclose(median(magnitude=repeating.m, rupture_distance=repeating.r), expected)
    np.testing.assert_allclose(median(magnitude=by_site(MAGNITUDE), rupture_distance=table.r), expected)


@pytest.mark.parametrize(
    "inputs",
    [
        {"rupture_distance": DISTANCE.rename({"c": "d"})},
        {"rupture_distance": DISTANCE.reset_index(drop=True)},
        {"rupture_distance": DISTANCE, "vs30": [300, 400, 500]},
        {"magnitude": MAGNITUDE.set_axis([*"aab"]), "rupture_distance": DISTANCE.set_axis([*"aba"])},
        {"magnitude": by_site(MAGNITUDE), "rupture_distance": DISTANCE.rename({"c": "d"})},
        {"magnitude": MAGNITUDE.to_frame(), "rupture_distance": DISTANCE.to_frame()},
    ],
)
def test_what_cannot_be_paired_is_refused(inputs):
    with pytest.raises(HazdurError, match="labels"):
        median(**{"magnitude": MAGNITUDE} | inputs)


def test_a_mixture_does_not_pair_series_by_position():
    one = MODEL.predict(magnitude=MAGNITUDE, rupture_distance=DISTANCE, vs30=400)
    another = MODEL.predict(rupture_distance=DISTANCE, magnitude=MAGNITUDE, vs30=400)
    with pytest.raises(HazdurError, match="labels"):
        hazdur.mixture([one, another])


@pytest.mark.parametrize(
    ("name", "value", "same", "other"),
    [
        ("rupture_distance", 100, ["km", "Kilometres", ""], ["m", "miles", "degree"]),
        ("vs30", 400, ["m/s", "m s-1", "meters per second", "m/sec"], ["ft/s", "cm/s", "m"]),
        ("z1pt0", 300, ["m", "metre"], ["km"]),
        ("rake", 1.5, ["degrees", "deg"], ["radian"]),
        ("magnitude", 6, ["1", "Mw", "dimensionless"], ["dyne cm"]),
    ],
)
def test_a_stated_unit_must_be_the_inputs_own(name, value, same, other):
    for unit in same:
        assert median(**{name: xr.DataArray([value], dims="site", attrs={"units": unit})}) == median(**{name: value})
    for unit in other:
        series = pd.Series([value])
        series.attrs["units"] = unit
        for stated in (series, xr.DataArray(value, attrs={"units": unit}), by_site(series, units=unit)):
            with pytest.raises(HazdurError, match=f"{name} says that its units are '{unit}'"):
                median(**{name: stated})


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_units_are_heeded_wherever_an_array_is_taken():
    def having(unit, *values, dims="record"):
        return xr.DataArray(list(values), dims=dims, attrs={"units": unit})

    scenario = {"magnitude": 6, "rupture_distance": 10, "vs30": 400}
    in_metres = scenario | {"rupture_distance": having("m", 100.0, 200.0)}
    shaking = having("m/s2", *np.sin(np.arange(2000) / 5) * np.hanning(2000), dims="time")
    for call in (
        lambda: SPECTRAL.predict(intensity=7, hypocentral_distance=30, frequency=having("s", 2.0)),
        lambda: MODEL.predict(**scenario).sf(having("ms", 5000.0)),
        lambda: hazdur.hazard.integrate(MODEL, xr.Dataset(in_metres | {"rate": 0.1}), [5, 10]),
        lambda: hazdur.hazard.integrate(MODEL, in_metres | {"rate": 0.1}, [5, 10]),
        lambda: hazdur.hazard.integrate(MODEL, scenario | {"rate": having("1/day", 0.1)}, [5, 10]),
        lambda: hazdur.residuals(having("s", 4.0, 5.0), MODEL, **in_metres),
        lambda: hazdur.residuals(having("min", 4.0, 5.0), MODEL, **scenario),
        lambda: hazdur.measure(shaking, 0.01),
    ):
        with pytest.raises(HazdurError, match="says that its units are"):
            call()
    assert hazdur.measure(shaking, 0.01, "m s-2")["pga"].item() == pytest.approx(1 / 9.80665, rel=0.01)


def test_ruptures_in_series_or_a_data_frame_are_paired_by_label():
    rate = pd.Series({"b": 0.002, "c": 0.05, "a": 0.01})
    rates = zip((0.01, 0.002, 0.05), ONE_BY_ONE, strict=True)
    expected = sum(n * MODEL.predict(magnitude=m, rupture_distance=r, vs30=400).sf(5).item() for n, (m, r) in rates)
    ruptures = {"rate": rate, "magnitude": MAGNITUDE, "rupture_distance": DISTANCE, "vs30": 400}
    for form in (ruptures, pd.DataFrame(ruptures)):
        result = hazdur.hazard.integrate(MODEL, form, [5], return_periods=np.array([475, 2475]))
        assert result["rate"].item() == pytest.approx(expected, rel=1e-3)
    with pytest.raises(HazdurError, match="labels of rate, magnitude differ"):
        hazdur.hazard.integrate(MODEL, ruptures | {"rate": by_site(rate), "magnitude": by_site(MAGNITUDE)}, [5])


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_what_is_known_of_records_is_paired_with_them_by_label():
    observed = xr.DataArray([4.0, 9.0, 5.0], {"record": [*"abc"]}, "record")
    expected = np.log(observed.values / [median(magnitude=m, rupture_distance=r) for m, r in ONE_BY_ONE])
    event = pd.Series({"b": "second", "c": "first", "a": "first"})
    for distance in (DISTANCE, by_site(DISTANCE).rename(site="record")):
        inputs = {"rupture_distance": distance, "magnitude": MAGNITUDE, "vs30": 400, "event": event}
        result = hazdur.residuals(observed, MODEL, **inputs)
        np.testing.assert_allclose(result["ln_residual"], expected)
        assert result["event"].values.tolist() == ["first", "second", "first"]
        with pytest.raises(HazdurError, match="another order"):
            hazdur.residuals(observed.drop_vars("record"), MODEL, **inputs)
    with pytest.raises(HazdurError, match="another order"):
        hazdur.refit(
            SPECTRAL.predict(intensity=7, hypocentral_distance=30).sample(3, 1).rename(sample="record"),
            "3.2",
            intensity=MAGNITUDE,
            hypocentral_distance=DISTANCE,
        )


def test_a_labelled_correlation_matrix_is_read_by_label_as_a_table_is():
    prediction = SPECTRAL.predict(intensity=7, hypocentral_distance=30, frequency=[0.37, 1.1, 4.2])
    matrix = np.array([[1, 0.9, 0.1], [0.9, 1, 0.3], [0.1, 0.3, 1]])
    shuffled = pd.DataFrame(matrix, [0.37, 1.1, 4.2], ["0.37", "1.1", "4.2"]).iloc[[2, 0, 1], [2, 0, 1]]
    expected = prediction.sample(5, 1, correlation=matrix)
    for form in (shuffled, xr.DataArray(shuffled), pd.DataFrame(matrix)):
        np.testing.assert_array_equal(prediction.sample(5, 1, correlation=form), expected)
    with pytest.raises(HazdurError, match=r"labelled 4\.2"):
        prediction.sample(5, 1, correlation=shuffled.rename({4.2: 7.2}))


def test_arrays_and_single_numbers_do_for_lists():
    prediction = SPECTRAL.predict(intensity=[6, 8], hypocentral_distance=30, frequency=1.1)
    assert {"p16", "p84", "sf_10", "sf_20"} <= set(prediction.to_dataframe(np.array([0.16, 0.84]), np.array([10, 20])))
    assert prediction.to_dataset(0.5)["quantile"].values.tolist() == [0.5]
    draws = hazdur.sampling.sample(prediction, np.int64(4), 1, epistemic=2, min_intensity="VII")
    assert (draws > 0).all(["sample", "epistemic"]).values.tolist() == [False, True]
    assert hazdur.sampling.summarise(prediction, draws, 0.5, np.array([0.1, 0.9]))["fractiles"].shape == (2, 1, 2)


@pytest.mark.parametrize(("rake", "same"), [(355, -5), (270, -90), (215, -145), (360, 0), (181, -179)])
def test_a_rake_above_180_is_wrapped(rake, same, cli, tmp_path):
    assert median(rake=rake) == median(rake=same)
    (tmp_path / "s.csv").write_text(f"magnitude,rupture_distance,vs30,rake\n7,20,400,{rake}\n")
    typed = ("--magnitude", 7, "--rupture-distance", 20, "--vs30", 400, "--rake", rake)
    for words in (typed, ("--scenarios", tmp_path / "s.csv")):
        table = pd.read_csv(io.StringIO(cli("predict", "--model", MODEL.name, *words, "--format", "csv").out))
        assert table["median"].item() == pytest.approx(median(rake=same), rel=1e-4)


@pytest.mark.parametrize(("span", "rake"), [("170 to 190", 0), ("350 to 10", 0), ("250 to 290", -90)])
def test_a_range_of_rakes_may_pass_through_180_or_360(span, rake, cli):
    typed = ("--magnitude", 7, "--rupture-distance", 20, "--vs30", 400, "--rake", span)
    table = pd.read_csv(io.StringIO(cli("predict", "--model", MODEL.name, *typed, "--format", "csv").out))
    assert table["median"].item() == pytest.approx(median(rake=rake), rel=1e-4)


def test_a_flatfile_may_have_rakes_above_180(cli, tmp_path):
    def summary(rake):
        rows = f"1,6,{rake},10,400,4\n1,6,{rake},30,500,6\n2,6.5,90,20,300,7\n2,6.5,90,50,600,9\n"
        (tmp_path / "f.csv").write_text("event_id,mag,rake,rrup_km,vs30,d575_s\n" + rows)
        done = cli("residuals", tmp_path / "f.csv", "--model", MODEL.name, "--duration", "D5-75", "--format", "csv")
        return done.status, done.out

    assert summary(270) == summary(-90) != summary(90)
    assert summary(270)[0] == 0 and summary(361)[0] == 2
