"""Suites for a building code: RotD100, the least mean, several conditioning periods, pairs and their verticals."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import suitekit
import xarray as xr
from records.samples import DT, at2, quake
from scipy import stats
from suitekit import CRUST, INTERFACE, LEVEL, REGIONS, SIGMA

import hazdur
from hazdur import HazdurError
from hazdur.output.netcdf import write_result

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
TARGET = suitekit.target().assign_attrs(amplitude_component_codes="RotD50", warnings="")
RECORDS = suitekit.catalogue(300)
SPECTRA = ["sa_0.2_g", "sa_1.0_g", "sa_3.0_g"]
CODE = [0.2, 1, 3], [1.2, 0.45, 0.15]
ANY_SCALE = {"region": CRUST, "max_scale": 1000}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RECORDS.to_csv("records.csv", index=False)
    RECORDS.rename(columns=lambda name: name.replace("sa_", "rotd100_")).to_csv("largest.csv", index=False)


def scaled(suite):
    """The suite's spectra, from the catalogue and the scale factors alone."""
    return (
        RECORDS.set_index("record").loc[suite.records.record.astype(int), SPECTRA].values
        * suite.records[["scale"]].values
    )


def accelerograms(count, directions=("090", "360", "-UP")):
    Path("peer").mkdir()
    for number in range(1, count + 1):
        for k, direction in enumerate(directions):
            text = at2(quake(10 * number + k, 6 + number), direction.strip("-"), f"S{number}")
            Path(f"peer/RSN{number}_S{direction}.AT2").write_text(text)


def test_rotd100_converts_the_level_and_the_spectrum_by_shahi_and_baker():
    suite = hazdur.select(TARGET, "largest.csv", 8, component="rotd100", region=CRUST)
    assert scaled(suite)[:, 1] == pytest.approx(LEVEL * 1.241, rel=1e-3)
    assert suite.scores.target_geomean.tolist() == pytest.approx([4, 0.9 * 1.206, 0.07 * 1.247], rel=1e-3)
    assert stats.gmean(scaled(suite))[::2] == pytest.approx([0.9 * 1.206, 0.07 * 1.247], rel=0.1)
    assert suite.passes and "converted to RotD100 by Shahi and Baker" in "".join(suite.notes)


def test_a_users_factors_are_interpolated_in_ln_t_and_held_beyond_their_ends(cli):
    write_result(TARGET, "target.nc")
    words = ["-n", 3, "--component", "rotd100", "--rotd100-factors", "2=1.4,0.5=1.2", "--region", CRUST]
    assert cli("select", "target.nc", "largest.csv", *words, "--no-figures", "-o", "out").status == 0
    assert pd.read_csv("out/suite.csv")["scaled_sa_1.0_g"].values == pytest.approx(1.3 * LEVEL)
    assert pd.read_csv("out/scores.csv").target_geomean[1:].tolist() == pytest.approx([0.9 * 1.2, 0.07 * 1.4])


@pytest.mark.parametrize(
    ("components", "said"),
    [("RotD100", "RotD100 already"), ("RotD100; RotD50", "biases"), ("GREATER_OF_TWO_HORIZONTAL", "biases")],
)
def test_a_target_of_a_larger_component_is_not_converted(components, said):
    target = TARGET.assign_attrs(amplitude_component_codes=components)
    suite = hazdur.select(target, "largest.csv", 3, component="rotd100", region=CRUST)
    assert scaled(suite)[:, 1] == pytest.approx(LEVEL)
    assert said in "".join(suite.notes if components == "RotD100" else suite.problems)


def test_a_users_spectrum_is_not_converted_and_is_set_against_the_converted_level():
    code = [0.2, 1, 3], [1.1, 1.241 * LEVEL, 0.1]
    suite = hazdur.select(TARGET, "largest.csv", 6, component="rotd100", spectrum=code)
    assert stats.gmean(scaled(suite) / code[1], axis=None) == pytest.approx(1)
    assert not suite.cautions and "is not converted" in "".join(suite.notes)


@pytest.mark.parametrize(("share", "max_scale"), [(0.9, 4), (1.0, 4), (1.4, 2)])
def test_both_means_reach_the_share_with_no_more_than_is_needed(share, max_scale):
    suite = hazdur.select(TARGET, "records.csv", 7, spectrum=CODE, min_mean=share, max_scale=max_scale)
    ratios = stats.gmean(scaled(suite)) / CODE[1]
    assert ratios.min() >= share and suite.records.scale.between(1 / max_scale, max_scale).all()
    assert ratios.min() == pytest.approx(share, rel=1e-3) or stats.gmean(ratios) == pytest.approx(1)
    assert suite.records[["SA(0.2)", "SA(1.0)", "SA(3.0)"]].values == pytest.approx(scaled(suite))


def test_stronger_records_are_sought_when_the_largest_scale_stops_the_first_suite():
    suite = hazdur.select(TARGET, "records.csv", 5, spectrum=CODE, min_mean=2.2, max_scale=1.3, region=CRUST)
    assert (stats.gmean(scaled(suite)) / CODE[1]).min() >= 2.2 and suite.records.scale.between(1 / 1.3, 1.3).all()


def test_a_share_that_cannot_be_met_is_a_problem_and_fails_strict(cli):
    write_result(TARGET, "target.nc")
    pd.DataFrame({"period": CODE[0], "sa": CODE[1]}).to_csv("code.csv", index=False)
    RECORDS[stats.gmean(RECORDS[SPECTRA] / CODE[1], axis=1) < 1].to_csv("weak.csv", index=False)
    words = ["--spectrum", "code.csv", "--min-mean", 2.5, "--max-scale", 2, "--strict", "-n", 4]
    done = cli("select", "target.nc", "weak.csv", *words)
    assert done.status == 1 and done.out.startswith("The suite is POOR")
    assert "under 250% of your spectrum" in done.err and "at the largest scale, 2, so raise --max-scale" in done.err
    assert max(map(len, done.out.splitlines())) <= 100


def test_the_written_accelerograms_meet_the_spectrum_and_check_records_agrees():
    accelerograms(2)
    flat = RECORDS.head(2).rename(columns=lambda name: name.replace("sa_", "rotd100_")).drop(columns="tectonic")
    files = {f"file_{h}": [f"RSN{n}_S{d}.AT2" for n in (1, 2)] for h, d in (("h1", "090"), ("h2", "360"))}
    flat.assign(**files).to_csv("flat.csv", index=False)  # its spectra are not those of the files
    options = {"spectrum": CODE, "min_mean": 1.0, "component": "rotd100", "region": CRUST}
    suite = hazdur.select(TARGET, "flat.csv", 2, accelerograms="peer", max_scale=1e5, **options)
    hazdur.write_suite(suite, "out", figures=False)
    listed = pd.read_csv("out/records.csv")
    spectra = []
    for _, station in listed[listed.component == "horizontal"].groupby("station"):
        first, second = (np.loadtxt(f"out/{file}") for file in station.file)
        spectra.append(hazdur.measure(first, DT, periods=CODE[0], other_horizontal=second).sa_rotd100.values)
    assert 1 <= (stats.gmean(spectra) / CODE[1]).min() < 1.001
    assert "your spectrum at" not in "".join(hazdur.check_records(TARGET, "out/records.csv", **options).problems)
    weaker = hazdur.check_records(TARGET, "out/records.csv", scale=0.95, **options)
    assert "under 100% of your spectrum" in "".join(weaker.problems)


@pytest.mark.parametrize("catalogue", ["peer", "list.csv", "together"])
def test_verticals_are_written_at_their_pairs_scale_and_rotd100_is_checked_alike(catalogue):
    accelerograms(1)
    Path("together").mkdir()
    table = pd.DataFrame({"time": DT * np.arange(len(quake(10, 7)))})
    table.assign(**{f"{name} (g)": quake(10 + k, 7) for k, name in enumerate(["N-S", "E-W", "U-D"])}).to_csv(
        "together/s.csv", index=False
    )
    Path("other.AT2").write_text(Path("peer/RSN1_S-UP.AT2").read_text())
    rows = ["peer/RSN1_S090.AT2,horizontal,a", "peer/RSN1_S360.AT2,horizontal,a", "other.AT2,vertical,a"]
    Path("list.csv").write_text("\n".join(["file,component,station", *rows]))
    suite = hazdur.select(TARGET, catalogue, 1, component="rotd100", **ANY_SCALE)
    hazdur.write_suite(suite, "out", figures=False)
    largest = hazdur.measure(quake(10, 7), DT, periods=[1.0], other_horizontal=quake(11, 7)).sa_rotd100.item()
    [vertical] = pd.read_csv("out/records.csv").query("component == 'vertical'").file
    assert np.loadtxt(f"out/{vertical}") == pytest.approx(1.241 * LEVEL / largest * quake(12, 7), rel=1e-3, abs=1e-6)
    assert pd.read_csv("out/suite.csv").file_v.notna().all()
    again = hazdur.check_records(TARGET, "out/records.csv", component="rotd100", region=CRUST)
    assert again.records["SA(1.0)"].item() == pytest.approx(1.241 * LEVEL, rel=1e-3)
    assert again.scores.ks_distance.values == pytest.approx(suite.scores.ks_distance.values, abs=1e-3)


def test_single_horizontals_fill_only_the_places_that_pairs_cannot():
    crustal = RECORDS[(RECORDS.tectonic == "crustal") & RECORDS["sa_1.0_g"].between(0.05, 1)]
    second = ["b.AT2"] * 4 + [""] * (len(crustal) - 4)
    crustal.assign(file_h1="a.AT2", file_h2=second).to_csv("some.csv", index=False)
    assert sorted(hazdur.select(TARGET, "some.csv", 6, **ANY_SCALE).records.horizontals) == [1, 1, 2, 2, 2, 2]


def test_each_given_amplitude_gets_its_own_suite_and_folder(cli):
    at_three = TARGET.assign(level=TARGET.level / 4)
    both = xr.concat([TARGET, at_three], pd.Index(["SA(1.0)", "SA(3.0)"], name="imt"), data_vars="all")
    write_result(both.drop_dims(["period", "deviate"]).assign_attrs(given="SA(1.0), SA(3.0)"), "both.nc")
    done = cli("select", "both.nc", "records.csv", "-n", 6, "--no-figures", "-o", "out")
    assert done.out.startswith("2 suites of 6 records")
    assert pd.read_csv("out/suites.csv").folder.tolist() == ["SA_1.0", "SA_3.0"]
    assert pd.read_csv("out/SA_1.0/suite.csv")["scaled_sa_1.0_g"].values == pytest.approx(LEVEL)
    assert pd.read_csv("out/SA_3.0/suite.csv")["scaled_sa_3.0_g"].values == pytest.approx(LEVEL / 4)
    alone = cli("select", "both.nc", "records.csv", "-n", 6, "--given", "sa(3)", "--format", "csv")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(alone.out)), pd.read_csv("out/SA_3.0/suite.csv"))
    with pytest.raises(HazdurError, match="choose one with given"):
        hazdur.select("both.nc", "records.csv")


def test_a_percentile_is_within_the_records_own_region_and_far_records_are_named():
    by_region = {"mean_magnitude": [7.5, 7.0, 8.8], "mean_distance": [50.0, 20.0, 100.0]}
    target = TARGET.assign({name: (("site", "region"), [values]) for name, values in by_region.items()})
    is_crustal = RECORDS.tectonic == "crustal"
    near = RECORDS.assign(mag=np.where(is_crustal, 7.2, 8.5), rrup_km=np.where(is_crustal, 15.0, 120.0))
    near.loc[0, "mag"], near.loc[1, "rrup_km"] = 5.0, 400.0
    near.to_csv("some.csv", index=False)
    suite = hazdur.select(target, "some.csv", 10, keep=[1, 2])
    medians = suite.records.region.map({name: own[1][0] for name, own in REGIONS.items()})
    expected = 100 * stats.lognorm(SIGMA, scale=medians).cdf(suite.records["D5-75"])
    assert suite.percentiles("D5-75") == pytest.approx(expected, abs=0.1)
    starts = [f"{CRUST}: record 1 (M 5.0, 15 km) is far", f"{INTERFACE}: record 2 (M 8.5, 400 km) is far"]
    assert [words.partition(" from")[0] for words in suite.cautions] == starts


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_mean": 0.9}, "give that with --spectrum"),
        ({"min_mean": 90, "spectrum": CODE}, "such as 0.9"),
        ({"rotd100_factors": 1.3}, "--component rotd100"),
        ({"rotd100_factors": {1: 0.8}, "component": "rotd100"}, "from 1 to 2"),
        ({"rotd100_factors": {0: 1.1}, "component": "rotd100"}, "periods above 0"),
        ({"rotd100_factors": 1.3, "component": "rotd100"}, "convert it twice"),
    ],
)
def test_refusals_name_the_way_round(options, message):
    with pytest.raises(HazdurError, match=message):
        hazdur.select(TARGET.assign_attrs(amplitude_component_codes="RotD100"), "largest.csv", **options)
