"""Each command and its Python function give the same result."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from jobkit import RUPTURE
from records import samples

import hazdur
from hazdur.base.typed import typed_numbers
from hazdur.output.tables import csv_text

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
SCENARIOS = "name,mag,rrup,vs30,duration,rake\nA,6,10,300,D5-75,0\nB,7,50,760,D5-95,unknown\n"


def printed(done):
    assert done.status == 0, done.err
    return done.out


def files_in(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if not file.name.startswith(".")}


@pytest.fixture
def records(tmp_path):
    (tmp_path / "records").mkdir()
    for seed, direction in enumerate(("0", "90", "UP")):
        trace = samples.quake(seed, 20, dt=0.02)
        (tmp_path / "records" / f"A{direction}.AT2").write_text(samples.at2(trace, direction, dt=0.02))
    return tmp_path / "records"


def test_measure(cli, records):
    batch = hazdur.measure_records(records, periods=[0, 0.1], fractions=[(0.2, 0.8)], component="horizontal")
    options = "--periods", "0,0.1", "--fractions", "20-80", "--component", "horizontal", "--format", "csv"
    assert csv_text(batch.to_dataframe()) == printed(cli("measure", records, *options))
    one, other = batch.measures["d5_95"].values
    np.testing.assert_allclose(batch.measures["d5_95_geomean"], np.sqrt(one * other))


def test_a_bad_file_is_a_warning_and_only_bad_files_are_an_error(records):
    with pytest.warns(hazdur.HazdurWarning, match="left out: .*absent"):
        batch = hazdur.measure_records([records / "A0.AT2", str(records / "absent.AT2")])
    assert (batch.measures.sizes["record"], len(batch.failures)) == (1, 1)
    with pytest.raises(hazdur.HazdurError, match=r"no record could be measured: .*absent"):
        hazdur.measure_records(path=records / "absent.AT2")


def test_commas_beside_a_decimal_point_separate():
    assert typed_numbers("--periods", ["0,0.1", "1.5,0,2"]) == [0, 0.1, 1.5, 0, 2]


def test_residuals_of_a_flatfile(cli, tmp_path):
    table = pd.DataFrame(
        {"magnitude": np.repeat([4.0, 6, 7], 4), "rupture_distance": [10, 20, 40, 80] * 3, "vs30": 400}
    )
    model = hazdur.AfshariStewart2016(duration="D5-95")
    observed = model.predict(table).ppf(xr.DataArray(np.linspace(0.1, 0.9, 12), dims="scenario"))
    table.assign(d5_95=observed, event=table["magnitude"]).to_csv(flatfile := tmp_path / "flat.csv", index=False)

    found = hazdur.record_residuals(flatfile, duration="D5-95", min_magnitude=5, output=tmp_path / "python")
    printed(cli("residuals", flatfile, "--duration", "D5-95", "--min-magnitude", 5, "-o", tmp_path / "command"))
    assert files_in(tmp_path / "python") == files_in(tmp_path / "command")
    assert csv_text(found.events) == (tmp_path / "command" / "events.csv").read_text()
    assert "the default for active crust" in found.notes[0]

    own = hazdur.record_residuals(flatfile, duration_model=model, where="magnitude>5")
    pd.testing.assert_frame_equal(own.scores, found.scores)
    np.testing.assert_allclose(own.results[""]["probability"], np.linspace(0.1, 0.9, 12)[4:])


def test_residuals_of_accelerograms(cli, records):
    (listing := records / "list.csv").write_text("file,mag,rrup,vs30\nA0.AT2,6,20,400\nA90.AT2,6,20,400\n")
    found = hazdur.record_residuals(listing, "KemptonStewart2006", horizontal="rotd50", end=15)
    options = "--model", "KemptonStewart2006", "--horizontal", "rotd50", "--end", 15, "--format", "csv"
    assert csv_text(found.summary) == printed(cli("residuals", listing, *options))


def test_predict(cli, tmp_path):
    (file := tmp_path / "scenarios.csv").write_text(SCENARIOS)
    table = hazdur.predict_scenarios(file, duration_tree="standard", exceed=10, quantiles=[0.9])
    options = "--duration-tree", "standard", "--exceed", 10, "--quantiles", 0.9, "--format", "csv"
    assert csv_text(table) == printed(cli("predict", "--scenarios", file, *options))

    models = [hazdur.NovikovaTrifunac1994(), "TrifunacWestermo1976"]
    table = hazdur.predict_scenarios(
        model=models, weights=(0.7, 0.3), intensity=np.array(["VI", "VII"]), frequency=[1.1]
    )
    named = "--model", "NovikovaTrifunac1994", "--model", "TrifunacWestermo1976", "--weights", "0.7,0.3"
    assert csv_text(table) == printed(
        cli("predict", *named, "--intensity", "VI,VII", "--frequency", 1.1, "--format", "csv")
    )


def test_sample_over_a_rupture(cli, tmp_path):
    (rupture := tmp_path / "rupture.xml").write_text(RUPTURE)
    (sites := tmp_path / "sites.csv").write_text("lon,lat,vs30\n0,0.1,400\n0,0.5,760\n")
    draws = hazdur.sample_scenarios(
        rupture=rupture, sites=sites, duration="D5-75", n=4, seed=np.random.default_rng(1), output=tmp_path / "p.csv"
    )
    options = "--rupture", rupture, "--sites", sites, "--duration", "D5-75", "-n", 4, "--seed", draws.attrs["seed"]
    printed(cli("sample", *options, "-o", tmp_path / "c.csv"))
    assert (tmp_path / "p.csv").read_text() == (tmp_path / "c.csv").read_text()
    np.testing.assert_allclose(pd.read_csv(tmp_path / "c.csv")["duration"], draws["duration"].values.ravel(), 1e-5)


def test_site_model(cli, tmp_path):
    lon, lat = np.linspace(-119, -117, 21), np.linspace(33, 35, 21)
    grid = xr.Dataset({"vs30": (("lat", "lon"), 300 + 100 * (lon + 119) + 0 * lat[:, None])}, {"lon": lon, "lat": lat})
    grid.to_dataframe().to_csv(vs30 := tmp_path / "vs30.csv")
    notes = hazdur.write_site_model(tmp_path / "p.csv", bbox=np.array([-118, 34, -117.5, 34.2]), spacing=20, vs30=vs30)
    printed(cli("site-model", "--bbox=-118,34,-117.5,34.2", "--spacing", 20, "--vs30", vs30, "-o", tmp_path / "c.csv"))
    assert (tmp_path / "p.csv").read_text() == (tmp_path / "c.csv").read_text()
    assert pd.read_csv(tmp_path / "p.csv")["vs30"][0] == 400
    assert "site_model_file = p.csv" in notes[-1]
    with pytest.raises(hazdur.HazdurError, match="default_vs30"):
        hazdur.write_site_model(tmp_path / "q.csv", bbox=[-118, 34, -117.5, 34.2], spacing=20, vs30=400)


def test_examples(cli, tmp_path):
    assert [line.split()[0] for line in printed(cli("example")).splitlines()] == list(hazdur.list_examples())
    job = hazdur.write_example("southern-california", tmp_path / "python")
    printed(cli("example", "southern-california", tmp_path / "command"))
    assert job == tmp_path / "python" / "job.ini"
    assert files_in(job.parent) == files_in(tmp_path / "command")


def test_models(cli):
    assert csv_text(hazdur.list_models()) == printed(cli("models", "--format", "csv"))
    model = hazdur.get_model(duration="D5-95", setting="slab", region="taiwan")
    assert model == hazdur.PinillaRamosSlab(duration="D5-95", region="taiwan")
    options = "--duration D5-95 --setting slab --region taiwan --magnitude 7 --rupture-distance 90 --vs30 400"
    table = pd.read_csv(io.StringIO(printed(cli("predict", *options.split(), "--format", "csv"))))
    assert table["median"][0] == pytest.approx(
        model.predict(magnitude=7, rupture_distance=90, vs30=400).median.item(), 1e-5
    )
