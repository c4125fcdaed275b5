"""`hazdur select`, and what `check-suite` says of a suite, on a target that is written out by hand."""

import numpy as np
import pandas as pd
import pytest
import suitekit
import xarray as xr
from records.samples import DT, at2, quake, search_results, zipped
from scipy import stats
from suitekit import CRUST, INTERFACE, LEVEL, REGIONS, SIGMA

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.output.netcdf import write_result

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
TARGET, RECORDS = suitekit.target(), suitekit.catalogue()


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RECORDS.to_csv("records.csv", index=False)


def rows_of(suite):
    return RECORDS.set_index("record").loc[suite.records.record.astype(int)]


def selected_from(records, n, **options):
    records.to_csv("some.csv", index=False)
    return hazdur.select(TARGET, "some.csv", n, **options)


def test_each_region_gets_its_share_of_its_own_kind_matched_to_its_own_target(cli, tmp_path):
    write_result(TARGET, "target.nc")
    done = cli("select", "target.nc", "records.csv", "-n", 31, "--max-scale", 3, "--strict", "-o", "out")
    assert done.status == 0, done.err
    suite, scores = pd.read_csv("out/suite.csv"), pd.read_csv("out/scores.csv").set_index(["region", "measure"])
    chosen = RECORDS.set_index("record").loc[suite.record].assign(scale=suite.scale.values, region=suite.region.values)
    assert chosen.index.is_unique and chosen.scale.between(1 / 3, 3).all()
    assert (chosen.scale * chosen["sa_1.0_g"]).tolist() == pytest.approx([LEVEL] * 31)
    assert chosen.groupby(["region", "tectonic"]).size().to_dict() == {
        (CRUST, "crustal"): 22,
        (INTERFACE, "Interface"): 9,
    }
    for region, own in chosen.groupby("region"):
        measures = {"D5-75": own.d575_s, "SA(0.2)": own["sa_0.2_g"] * own.scale, "SA(3.0)": own["sa_3.0_g"] * own.scale}
        for (name, values), median in zip(measures.items(), REGIONS[region][1], strict=True):
            distance = stats.kstest(values, stats.lognorm(SIGMA, scale=median).cdf).statistic
            assert distance < stats.kstwo.ppf(0.05, len(own))  # nearer than 95% of suites drawn from the target
            assert scores.ks_distance[region, name] == pytest.approx(distance, abs=1e-3)
            assert np.log(values).std(ddof=1) == pytest.approx(SIGMA, rel=0.12)
    assert (tmp_path / "out" / "suite.png").read_bytes().startswith(b"\x89PNG")
    assert "already exists" in cli("select", "target.nc", "records.csv", "-o", "out").err


def test_a_region_takes_its_own_kind_even_where_others_would_fit_better():
    relabelled = RECORDS.assign(tectonic=np.resize(["crustal", "", "Interface"], len(RECORDS)))
    records = selected_from(relabelled, 30).records
    assert set(records.kind[records.region == INTERFACE]) == {"interface"}
    assert set(records.kind[records.region == CRUST]) == {"crust", ""}


def test_limits_kept_and_barred_records_and_the_seed():
    first = hazdur.select(TARGET, "records.csv", 10, seed=1)
    assert first.records.equals(hazdur.select(TARGET, "records.csv", 10, seed=1).records)
    barred, kept = first.records.record.tolist(), int(RECORDS.record[RECORDS.mag < 5.5].iloc[0])
    limits = {"magnitude": (6, 8.5), "distance": (10, 150), "vs30": (250, 800), "max_per_event": 1}
    suite = hazdur.select(TARGET, "records.csv", 10, bar=barred, keep=[f"RSN{kept}"], **limits)
    others = rows_of(suite).drop(kept)
    assert len(others) == 9 and not set(suite.records.record) & set(barred) and rows_of(suite).event_id.is_unique
    assert (others.mag.between(6, 8.5) & others.rrup_km.between(10, 150) & others.vs30.between(250, 800)).all()
    assert f"record {kept} is kept, though" in "".join(suite.notes)


def test_a_weight_moves_the_match_to_its_measure():
    def distance(weights):
        return hazdur.select(TARGET, "records.csv", 20, region=CRUST, weights=weights).scores.ks_distance[0]

    assert distance({"duration": 1}) < 0.05 < 0.1 < distance({"duration": 0})


def test_a_codes_spectrum_in_place_of_ours():
    pd.DataFrame({"Period (s)": [0, 0.2, 1, 3], "Sa (g)": [0.5, 1.2, 0.6, 0.15]}).to_csv("code.csv", index=False)
    suite = hazdur.select(TARGET, "records.csv", 11, spectrum="code.csv")
    scaled = rows_of(suite)[["sa_0.2_g", "sa_1.0_g", "sa_3.0_g"]].values * suite.records.scale.values[:, None]
    assert np.log(scaled / [1.2, 0.6, 0.15]).mean(axis=1) == pytest.approx(np.zeros(11), abs=1e-9)
    assert scaled.mean(axis=0) == pytest.approx([1.2, 0.6, 0.15], rel=0.08)
    assert suite.passes and suite.regions.records.tolist() == [8, 3]
    jagged = hazdur.select(TARGET, "records.csv", 11, spectrum=([0.2, 1, 3], [0.1, 2, 0.02]))
    assert "the mean spectrum is under 90% of the target at 1 s" in jagged.problems[0]


def test_what_the_catalogue_lacks_is_said():
    usable = RECORDS[(LEVEL / RECORDS["sa_1.0_g"]).between(0.25, 4)]
    longest = usable.d575_s[(usable.d575_s < 25) & (usable.tectonic == "Interface")].max()
    with pytest.warns(HazdurWarning, match=f"no record longer than {longest:.3g} s"):
        suite = selected_from(RECORDS[RECORDS.d575_s <= longest], 20)
    assert not suite.passes and f"{stats.lognorm(SIGMA, scale=30).sf(longest):.0%} of the target" in suite.problems[0]
    weak = RECORDS.assign(**{"sa_1.0_g": RECORDS["sa_1.0_g"].mask(RECORDS.d575_s > 25, 0.01)})
    assert "need a scale over 4" in selected_from(weak, 20).problems[0]
    crustal = RECORDS[RECORDS.tectonic == "crustal"]
    assert "has no subduction interface record" in selected_from(crustal, 20).problems[0]
    assert "stand in" not in "".join(selected_from(crustal, 20, any_kind=True).problems)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"magnitude": (9.5, 10)}, "of 600 records, 600 have a magnitude outside 9.5 to 10; 0 are left"),
        ({"n": 30, "max_per_event": 1}, "only 20 with at most 1 from each earthquake"),
        ({"keep": [9999]}, "has no record 9999"),
        ({"keep": [3], "bar": [3]}, "record 3 cannot be kept"),
        ({"weights": {"SA(0.3)": 1}}, "unknown measure to weigh"),
        ({"spectrum": ([0.2, 6], [1, 0.1])}, r"lack part of the spectrum, such as SA\(6.0\)"),
        ({"spectrum": ([0.2, 1], [980, 400])}, "in g"),
        ({"max_scale": 0.5}, "min_scale"),
        ({"n": 0}, "ask for 1 to"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(HazdurError, match=message):
        hazdur.select(TARGET, "records.csv", **options)


def test_accelerograms_are_measured_chosen_written_scaled_and_checked(cli, tmp_path):
    write_result(TARGET, "target.nc")
    (tmp_path / "peer").mkdir()
    traces = {}
    for number in range(1, 6):
        for azimuth, seed in (("090", number), ("360", 10 + number)):
            traces[number, azimuth] = quake(seed, 4 + 3 * number)
            text = at2(traces[number, azimuth], azimuth, f"S{number}")
            (tmp_path / "peer" / f"RSN{number}_QUAKE_S{azimuth}.AT2").write_text(text)
    words = ["-n", 3, "--region", CRUST, "--max-scale", 100, "--no-figures"]
    assert cli("select", "target.nc", "peer", *words, "-o", "out").status == 0
    suite, files = pd.read_csv("out/suite.csv"), pd.read_csv("out/records.csv")
    for row in suite.itertuples():
        first, second = (np.loadtxt(f"out/{file}") for file in files.file[files.record == row.record])
        assert first == pytest.approx(row.scale * traces[row.record, "090"], rel=1e-4, abs=1e-6)
        rotd50 = hazdur.measure(first, DT, periods=[1.0], other_horizontal=second).sa_rotd50.item()
        assert rotd50 == pytest.approx(LEVEL, rel=1e-4)
    again = hazdur.check_records(TARGET, "out/records.csv", region=CRUST)
    assert again.scores.ks_distance.tolist() == pytest.approx(pd.read_csv("out/scores.csv").ks_distance, abs=1e-3)

    # A flatfile names the files as PEER lists them, and here claims ten times their amplitude.
    flat = RECORDS.head(5).rename(columns={"record": "rsn"}).drop(columns="tectonic").assign(**{"sa_1.0_g": 9.0})
    flat.assign(file_h1="QUAKE\\S090.AT2", file_h2="QUAKE\\S360.AT2").to_csv("flat.csv", index=False)
    found = hazdur.select(TARGET, "flat.csv", 2, region=CRUST, max_scale=100, accelerograms="peer")
    assert [trace.file for trace in found.traces[::2]] == [f"peer/RSN{n}_QUAKE_S090.AT2" for n in found.records.record]
    assert "times the catalogue's SA(1.0)" in found.problems[-1]


def test_peers_download_is_measured_unscaled_and_keeps_its_verticals_and_earthquakes(tmp_path):
    members = {
        f"RSN{number}_S{direction}.AT2": at2(quake(10 * number + k, 8), direction.strip("-"), f"S{number}")
        for number in (1, 2)
        for k, direction in enumerate(["090", "360", "-UP"])
    }
    names = list(members)
    members["_SearchResults.csv"] = search_results((3.0, "S1", *names[:3]), (3.0, "S2", *names[3:]))
    (tmp_path / "peer.zip").write_bytes(zipped(members))
    suite = hazdur.select(TARGET, "peer.zip", 1, region=CRUST, max_scale=100, keep=2)
    rotd50 = hazdur.measure(quake(20, 8), DT, periods=[1.0], other_horizontal=quake(21, 8)).sa_rotd50.item()
    assert suite.records[["record", "magnitude", "kind"]].values.tolist() == [["2", 6.5, "crust"]]
    assert [trace.direction for trace in suite.traces] == ["h1", "h2", "v"]
    assert suite.traces[2].acceleration == pytest.approx(LEVEL / rotd50 * quake(22, 8), rel=1e-3, abs=1e-6)


def test_a_suite_without_long_records_is_poor_though_it_passes_the_test(cli, tmp_path):
    seconds = np.array([2, 2.5, 3, 3.4, 3.8, 4.2, 4.6, 5, 5.5, 6, 6.5])
    for k, length in enumerate(seconds):  # a steady sine spends 70% of its length between 5% and 75% of its energy
        np.savetxt(f"r{k}.txt", np.pad(0.1 * np.sin(2 * np.pi * 10 * np.arange(0, length / 0.7, DT)), 300))
    write_result(TARGET.drop_dims(["period", "deviate"]), "target.nc")
    words = ["check-suite", "target.nc", *tmp_path.glob("r*.txt"), "--dt", DT, "--units", "g", "--significance", 0.02]
    assert cli(*words).status == 0
    done = cli(*words, "--strict", "-o", "out")
    assert done.status == 1 and "True" in done.out and "the upper third of the target is empty" in done.err
    assert pd.read_csv("out/regions.csv").wanted.tolist() == [8, 3]
    percentiles = 100 * sum(share * stats.lognorm(SIGMA, scale=own[0]).cdf(seconds) for share, own in REGIONS.values())
    assert sorted(pd.read_csv("out/suite.csv").d575_percentile) == pytest.approx(percentiles, abs=1)


@pytest.mark.parametrize(
    ("factors", "spread", "findings"),
    [
        ([1, 1, 1], 1, ["", "", ""]),
        ([2, 1, 0.5], 1, ["too long, no short record", "", "too weak"]),
        ([1, 2, 1], 1.8, ["too scattered", "too strong, too scattered", "too scattered"]),
    ],
)
def test_check_suite_says_which_way_each_measure_fails(factors, spread, findings):
    deviates = spread * SIGMA * stats.norm.ppf((np.arange(12) + 0.5) / 12)
    duration, short, long = np.outer(np.multiply(REGIONS[CRUST][1], factors), np.exp(deviates))
    spectra = ("period", "record"), np.array([short, np.full(12, LEVEL), long]) / 2
    measures = xr.Dataset({"d5_75": ("record", duration), "sa": spectra}, {"period": [0.2, 1, 3]})
    result = hazdur.hazard.check_suite(TARGET, measures, region=CRUST, scale_to_level=True)
    assert [result.finding.item(), *result.spectrum_finding.values] == findings
    assert bool(result.problems) == any(findings)
    assert "is 0.50 times the level" in hazdur.hazard.check_suite(TARGET, measures, region=CRUST).problems


def test_a_generator_is_recorded_as_a_seed_that_repeats_the_suite():
    suite = hazdur.select(TARGET, "records.csv", count=5, seed=np.random.default_rng(3))
    assert suite.records.equals(hazdur.select(TARGET, "records.csv", 5, seed=suite.settings["seed"]).records)
