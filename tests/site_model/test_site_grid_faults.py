"""Grids that are pictures, that have a vertical datum, or that hold a few impossible cells, in every format."""

import warnings

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from hazdur import HazdurError
from hazdur.base.errors import HazdurWarning
from hazdur.site_model.grids import read_grid

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
LON, LAT = -118.5 + 0.01 * np.arange(20), 34.5 - 0.01 * np.arange(20)
SITE = np.array([LON[10] + 0.001]), np.array([LAT[10]])  # in row 10 and column 10, towards column 11
USUAL = {"vs30": 400.0, "z1pt0": 350.0, "z2pt5": 2.1}
IN_METRES, IN_FEET = "EPSG:4326+5703", "EPSG:4326+6360"


def filled(value, dtype="float32"):
    return np.full((20, 20), value, dtype)


def saved(path, values, name=None, unit=None, crs="EPSG:4326", palette=False, **attrs):
    if path.suffix == ".tif":
        place = rasterio.Affine(0.01, 0, LON[0] - 0.005, 0, -0.01, LAT[0] + 0.005)
        with rasterio.open(path, "w", "GTiff", 20, 20, 1, crs, place, values.dtype) as file:
            if palette:
                file.write_colormap(1, {index: (index, 0, 255 - index, 255) for index in range(256)})
            file.write(values, 1)
            file.descriptions = [name]
            if unit:
                file.units = [unit]
        return path
    system = pyproj.CRS(crs)
    if system.is_compound and not unit:
        unit = system.axis_info[2].unit_name  # as in GDAL's conversion of the GeoTIFF
    field = (("lat", "lon"), values, attrs | ({"units": unit} if unit else {}))
    grid = xr.Dataset({name or "Band1": field}, {"lon": LON, "lat": LAT})
    if path.suffix == ".csv":
        grid.to_dataframe().to_csv(path)
    else:
        grid.assign(crs=((), 0, {"crs_wkt": system.to_wkt("WKT1_GDAL")})).to_netcdf(path, engine="h5netcdf")
    return path


def at_site(path, name):
    """The site's value, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HazdurWarning)
        value = read_grid(path, name, *SITE).at(*SITE).item()
    return value, " ".join(str(each.message) for each in caught if each.category is HazdurWarning)


@pytest.mark.parametrize("name", USUAL)
@pytest.mark.parametrize(
    ("file", "options", "complaint"),
    [
        ("g.tif", {"palette": True}, "colour table"),
        ("g.tif", {"palette": True, "values": filled(20, "uint16")}, "colour table"),
        ("g.tif", {}, "shades or classes"),
        ("g.nc", {}, "shades or classes"),
        ("g.nc", {"values": filled(20, "int16"), "flag_meanings": "rock soil"}, "numbers of classes"),
    ],
)
def test_a_picture_of_a_map_is_refused(tmp_path, name, file, options, complaint):
    path = saved(tmp_path / file, **{"values": filled(25 if name == "z2pt5" else 170, "uint8")} | options)
    with pytest.raises(HazdurError, match=f"{file}: .*{complaint}"):
        at_site(path, name)


@pytest.mark.parametrize("file", ["g.tif", "g.nc"])
@pytest.mark.parametrize("label", [{"name": "z1pt0"}, {"unit": "m"}])
def test_bytes_that_say_what_they_are_are_read(tmp_path, file, label):
    assert at_site(saved(tmp_path / file, filled(170, "uint8"), **label), "z1pt0") == (170, "")


@pytest.mark.parametrize("file", ["g.tif", "g.nc"])
@pytest.mark.parametrize(
    ("name", "value", "options", "expected", "doubt"),
    [
        ("z2pt5", 2.1, {"name": "z2pt5"}, 2.1, True),
        ("z2pt5", 2.1, {}, 2.1, True),
        ("z2pt5", 2100, {}, 2.1, False),
        ("z2pt5", 2.1, {"unit": "km"}, 2.1, False),
        ("z1pt0", 350, {}, 350, False),
        ("z1pt0", 0.35, {"name": "z1p0"}, 350, True),
        ("z1pt0", 350, {"crs": IN_FEET}, 350, True),
        ("vs30", 400, {}, 400, False),
        ("vs30", 400, {"crs": IN_FEET}, 400, False),
    ],
)
def test_the_unit_of_a_vertical_datum_is_not_that_of_the_values(tmp_path, file, name, value, options, expected, doubt):
    found, said = at_site(saved(tmp_path / file, filled(value), **{"crs": IN_METRES} | options), name)
    assert found == pytest.approx(expected)
    assert ("vertical datum" in said) == doubt


def test_a_vertical_datum_does_not_excuse_a_slip_of_units(tmp_path):
    with pytest.raises(HazdurError, match="if the grid is in km, multiply by 1000"):
        at_site(saved(tmp_path / "g.tif", filled(0.35), crs=IN_METRES), "z1pt0")


@pytest.mark.parametrize("name", ["z1pt0", "z2pt5"])
def test_depths_of_a_few_stated_metres_draw_a_warning(tmp_path, name):
    assert "if the grid's numbers are km" in at_site(saved(tmp_path / "g.nc", filled(2.1), unit="m"), name)[1]


@pytest.mark.parametrize("file", ["g.tif", "g.nc", "g.csv"])
@pytest.mark.parametrize("name", USUAL)
def test_stray_negative_cells_have_no_value(tmp_path, file, name):
    values = filled(USUAL[name])
    values[9:12, 9] = values[9, 10] = -0.5  # nearly half of the cells around the site
    values[10, 10:12] *= (1.5, 2)
    found, said = at_site(saved(tmp_path / file, values, name), name)
    assert found == pytest.approx(1.5 * USUAL[name])
    assert file in said and "4 negative, down to -0.5" in said
    values[10, 10] = -0.5
    assert at_site(saved(tmp_path / file, values, name), name)[0] == pytest.approx(2 * USUAL[name])


def test_a_stray_vs30_may_be_just_above_zero(tmp_path):
    values = filled(400)
    values[10, 10:12] = 12, 500
    found, said = at_site(saved(tmp_path / "g.nc", values), "vs30")
    assert found == 500 and "1 positive but under 50 m/s" in said


@pytest.mark.parametrize("file", ["g.tif", "g.nc", "g.csv"])
@pytest.mark.parametrize(("usual", "rows"), [(350, slice(0, 10)), (-350, slice(0)), (0, slice(9, 11))])
def test_elevations_are_not_taken_for_depths_with_strays(tmp_path, file, usual, rows):
    values = filled(usual)
    values[rows] = -200
    with pytest.raises(HazdurError, match="give depths as positive"):
        at_site(saved(tmp_path / file, values, "z1pt0"), "z1pt0")
