"""The component that Python's residuals and check_suite test is the one that they name."""

import numpy as np
import pytest
import xarray as xr

import hazdur
from hazdur.hazard import check_suite

TIME = np.arange(0, 40, 0.01)
NORTH = 0.3 * np.sin(2 * np.pi * 3.0 * TIME) * ((TIME > 5) & (TIME < 9))
EAST = 0.03 * np.sin(2 * np.pi * 4.3 * TIME) * ((TIME > 5) & (TIME < 35))
GRID = np.linspace(0, 100, 11)
TARGET = xr.Dataset(
    {"cdf": (("site", "region", "duration"), [[GRID / 100]]), "share": (("site", "region"), [[1.0]])}
    | {"level": ("site", [0.3])},
    {"site": [0], "lon": ("site", [0.0]), "lat": ("site", [0.0]), "region": ["all"], "duration": GRID},
    {"duration_measure": "RSD575", "given": "PGA", "models_by_region": "Crust: AfshariStewart2016"},
)


def d5_75(trace):
    energy = np.cumsum(trace**2) / np.sum(trace**2)
    return np.sum((energy > 0.05) & (energy < 0.75)) * 0.01


ROTD50 = np.median([d5_75(NORTH * np.cos(angle) + EAST * np.sin(angle)) for angle in np.radians(np.arange(180))])
EXPECTED = {"rotd50": ROTD50, "geometric-mean": np.sqrt(d5_75(NORTH) * d5_75(EAST))}


@pytest.fixture(scope="module")
def pair():
    return [hazdur.measure(one, 0.01, other_horizontal=other) for one, other in ((NORTH, EAST), (EAST, NORTH))]


def by_residuals(measures, station, horizontal="rotd50"):
    scenario = {"magnitude": 6.5, "rupture_distance": 15, "vs30": 400}
    return hazdur.residuals(measures, hazdur.AfshariStewart2016(), station=station, horizontal=horizontal, **scenario)


def by_suite(measures, station, horizontal="rotd50"):
    joined = xr.concat([each.drop_dims(["frequency", "interval"]) for each in measures], "record", data_vars="all")
    return check_suite(TARGET, joined.assign_coords(station=("record", station)), horizontal=horizontal)


@pytest.mark.parametrize("test", [by_residuals, by_suite])
@pytest.mark.parametrize("horizontal", EXPECTED)
@pytest.mark.parametrize("count", [1, 2])
def test_a_pair_gives_the_component_asked_for_from_both_of_its_records_or_from_one(pair, test, horizontal, count):
    result = test(pair[:count], ["A"] * count, horizontal)
    assert result.observed.values == pytest.approx([EXPECTED[horizontal]], abs=0.05)
    assert result.attrs["horizontal"] == horizontal


@pytest.mark.parametrize("test", [by_residuals, by_suite])
def test_components_that_were_measured_apart_have_no_rotd50(pair, test):
    apart = [each.drop_vars("d5_75_rotd50") for each in pair]
    with pytest.raises(hazdur.HazdurError, match=r"no d5_75_rotd50.*other_horizontal"):
        test(apart, ["A", "A"])
    with pytest.raises(hazdur.HazdurError, match="records 1, 2: have no RotD50"):
        test([pair[0], *apart], ["A", "B", "B"])
    with pytest.warns(hazdur.HazdurWarning, match="stands alone"):
        result = test([pair[0], apart[1]], ["A", "B"])
    assert result.observed.values == pytest.approx([ROTD50, d5_75(EAST)], abs=0.05)


def test_bare_values_pass_for_rotd50_only_if_they_can_be(pair):
    rotated = xr.concat([each.d5_75_rotd50 for each in pair], "record")
    assert by_residuals(rotated, ["A", "A"]).observed.values == pytest.approx([ROTD50], abs=0.05)
    components = xr.concat([each.d5_75 for each in pair], "record")
    for values, station in ((components, ["A", "B"]), (components.rename("mine"), ["A", "A"])):
        with pytest.raises(hazdur.HazdurError, match="RotD50 cannot be had"):
            by_residuals(values, station)
