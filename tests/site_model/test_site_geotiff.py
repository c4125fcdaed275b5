"""GeoTIFF grids, whose value at a cell tells which cell it is."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
from PIL import Image

from hazdur import HazdurError
from hazdur.site_model.grids import read_grid

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
# Cells of 0.002 degrees from 119 W and 35 N. The sites are in rows 460 and 515, on either side of a block's edge.
ROWS, COLUMNS = np.indices((600, 900))
VS30 = (200 + ROWS + 2 * COLUMNS).astype("float32")
DEGREES = rasterio.Affine(0.002, 0, -119, 0, -0.002, 35)
LON, LAT = np.array([-118.2191, -117.4091]), np.array([34.0791, 33.9691])
AT_SITES = [200 + 460 + 2 * 390, 200 + 515 + 2 * 795]


def written(path, values=VS30, transform=DEGREES, crs="EPSG:4326", about=(), **options):
    bands = np.reshape(values, (-1, *values.shape[-2:]))
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, **options) as file:
        file.write(bands)
        for name, value in dict(about).items():
            setattr(file, name, value)
    return path


def sampled(path, name="vs30", lon=LON, lat=LAT):
    return read_grid(path, name, lon, lat).at(lon, lat).tolist()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compress": "lzw", "predictor": 3, "tiled": True},
        {"compress": "zstd", "BIGTIFF": "YES", "ENDIANNESS": "BIG"},
        {"compress": "deflate", "values": VS30.astype("uint16"), "crs": "EPSG:4269"},
        {"values": (2 * (VS30 - 100)).astype("int16"), "about": {"scales": [0.5], "offsets": [100]}},
        {"values": VS30 / 1000, "about": {"units": ["km/s"]}},
        {"values": VS30[::-1], "transform": rasterio.Affine(0.002, 0, 241, 0, 0.002, 33.8)},
        {"values": np.stack([0 * VS30, VS30]), "about": {"descriptions": ["sigma", "Vs30"]}},
    ],
)
def test_a_site_takes_the_cell_that_it_is_in(tmp_path, options):
    assert sampled(written(tmp_path / "grid.tif", **options)) == pytest.approx(AT_SITES)


def test_a_projected_grid(tmp_path):
    path = written(tmp_path / "utm.tif", transform=rasterio.Affine(200, 0, 340e3, 0, -200, 3830e3), crs="EPSG:32611")
    east, north = pyproj.Proj(proj="utm", zone=11, ellps="WGS84")(LON, LAT)
    assert sampled(path) == (200 + (3830e3 - north) // 200 + 2 * ((east - 340e3) // 200)).tolist()


@pytest.mark.parametrize("nodata", [-3.4e38, 32767, np.nan])
def test_no_data_and_sites_off_the_grid_have_no_value(tmp_path, nodata):
    path = written(tmp_path / "grid.tif", np.where(COLUMNS > 700, nodata, VS30).astype("float32"), nodata=nodata)
    found = sampled(path, lon=np.append(LON, 10), lat=np.append(LAT, 50))
    assert found == pytest.approx([AT_SITES[0], np.nan, np.nan], nan_ok=True)
    assert np.isnan(sampled(path, lon=np.array([10.0]), lat=np.array([50.0])))


def test_a_site_on_rock_is_not_taken_for_a_slip_of_units(tmp_path):
    path = written(tmp_path / "basin.tif", np.where(COLUMNS < 100, 600, 4).astype("float32"))
    assert sampled(path, "z1pt0", LON[:1], LAT[:1]) == [4]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"crs": None}, "states no coordinate system"),
        ({"crs": 'LOCAL_CS["Mine grid",UNIT["metre",1]]'}, "'Mine grid', cannot be turned into longitude"),
        ({"transform": rasterio.Affine(200, 0, 340e3, 0, -200, 3830e3)}, "says that it is in degrees"),
        ({"values": np.zeros((3, 600, 900), "uint8")}, "has 3 bands"),
        ({"about": {"descriptions": ["z1pt0"]}}, "named z1pt0, not vs30"),
        ({"values": VS30 / 1000}, "multiply by 1000"),
    ],
)
def test_a_grid_that_cannot_be_used_is_refused(tmp_path, options, complaint):
    with pytest.raises(HazdurError, match=f"grid.tif: .*{complaint}"):
        sampled(written(tmp_path / "grid.tif", **options))


def test_a_plain_or_broken_tiff_is_refused(tmp_path):
    Image.fromarray(VS30).save(tmp_path / "plain.tif")
    with pytest.raises(HazdurError, match="does not say where its cells lie"):
        sampled(tmp_path / "plain.tif")
    path = written(tmp_path / "cut.tif")
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(HazdurError, match="cannot be read as a GeoTIFF"):
        sampled(path)


def test_the_command_takes_a_geotiff(cli, tmp_path):
    grid, output = written(tmp_path / "grid.tif"), tmp_path / "sites.csv"
    done = cli("site-model", "--bbox=-118.2191,34.0791,-118.2,34.1", "--spacing", 10, "--vs30", grid, "-o", output)
    assert done.status == 0, done.err
    assert pd.read_csv(output)["vs30"].tolist() == AT_SITES[:1]
