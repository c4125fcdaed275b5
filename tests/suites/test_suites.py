"""Pairs of horizontals, scale factors, and the choice of a target, in check-suite and residuals."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from records import samples
from records.samples import DT, at2, one_column, quake
from scipy import stats

import hazdur
from hazdur.output.netcdf import write_result
from hazdur.records.batch import measure_files
from hazdur.records.request import ReadingOptions

LAW = stats.lognorm(0.5, scale=4)
GRID = np.append(0, np.geomspace(0.1, 1000, 2000))
PAIRS = [(quake(k, 8 + 4 * k), quake(9 + k, 12 + 4 * k, peak=0.2)[: 800 + 400 * k]) for k in range(3)]


def d5_75(trace):
    energy = np.cumsum(trace**2) / np.sum(trace**2)
    return np.sum((energy > 0.05) & (energy < 0.75)) * DT


def target(measure="RSD575", models="AfshariStewart2016"):
    coords = {"site": [0], "lon": ("site", [-118.0]), "lat": ("site", [34.0]), "region": ["all"], "duration": GRID}
    variables = {"cdf": (("site", "region", "duration"), [[LAW.cdf(GRID)]]), "share": (("site", "region"), [[1.0]])}
    attrs = {"duration_measure": measure, "given": "PGA", "models_by_region": f"Crust: {models}", "correlation": -0.4}
    return xr.Dataset(variables | {"level": ("site", [0.3])}, coords, attrs)


@pytest.fixture(autouse=True)
def _a_download(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_result(target(), "target.nc")
    members = {}
    for k, (first, second) in enumerate(PAIRS):
        members[f"RSN{k}_S{k}090.AT2"] = at2(first, "90", f"S{k}")
        members[f"RSN{k}_S{k}360.AT2"] = at2(second, "360", f"S{k}")
        members[f"RSN{k}_S{k}-UP.AT2"] = at2(first, "UP", f"S{k}")
    names = list(members)
    results = [(0.5 + k, f"S{k}", *names[3 * k : 3 * k + 3]) for k in range(3)]
    members["_SearchResults.csv"] = samples.search_results(*results)
    members["RSN0_S0090.VT2"] = samples.peer(kind="VELOCITY TIME SERIES IN UNITS OF CM/S")
    (tmp_path / "peer").mkdir()
    for name, text in members.items():
        (tmp_path / "peer" / name).write_text(text)
    (tmp_path / "peer.zip").write_bytes(samples.zipped(members))


def rows_of(cli, *words):
    result = cli(*words, "--format", "csv")
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out))


@pytest.mark.parametrize("given", ["peer", "peer.zip", "peer/_SearchResults.csv", "peer/*.AT2", "peer/*"])
def test_a_download_is_tested_by_the_geometric_mean_of_each_station(cli, tmp_path, given):
    row = rows_of(cli, "check-suite", "target.nc", *sorted(tmp_path.glob(given))).iloc[0]
    expected = stats.kstest([np.sqrt(d5_75(first) * d5_75(second)) for first, second in PAIRS], LAW.cdf)
    assert [row.records, row.stations, row.duration, row.horizontal] == [6, 3, "D5-75", "geometric-mean"]
    assert [row.ks_distance, row.p_value] == pytest.approx([expected.statistic, expected.pvalue], abs=0.01)
    assert [row.lon, row.lat, row.model, row.given, row.level] == [-118, 34, "Crust: AfshariStewart2016", "PGA", 0.3]


def test_components_share_their_stations_weight(cli):
    row = rows_of(cli, "check-suite", "target.nc", "peer", "--horizontal", "each").iloc[0]
    distance = stats.kstest([d5_75(trace) for pair in PAIRS for trace in pair], LAW.cdf).statistic
    assert [row.ks_distance, row.p_value] == pytest.approx([distance, stats.kstwo.sf(distance, 3)], abs=0.01)


def test_scale_factors_change_a_bracketed_duration(cli, tmp_path):
    def distance(factors):
        spans = [np.ptp(np.flatnonzero(abs(f * t) > 0.05)) * DT for f, p in zip(factors, PAIRS, strict=True) for t in p]
        return pytest.approx(stats.kstest(spans, LAW.cdf).statistic, abs=0.01)

    write_result(target("DBRACKET", "LeeGreenBracketed"), "bracketed.nc")
    files = sorted(tmp_path.glob("peer/*0.AT2"))
    (tmp_path / "list.csv").write_text("File;Scale factor\n" + "".join(f"{file};0,4\n" for file in files))
    for words, factors in [
        (["peer.zip"], (0.5, 1.5, 2.5)),
        (files, (1, 1, 1)),
        (["list.csv"], (0.4, 0.4, 0.4)),
        ([*files, "--scale", "3,3,0.4,0.4,0.4,0.4"], (3, 0.4, 0.4)),
    ]:
        assert rows_of(cli, "check-suite", "bracketed.nc", *words).ks_distance[0] == distance(factors)


def test_residuals_of_a_download_count_a_station_once(cli):
    summary = rows_of(cli, "residuals", "peer.zip", "-o", "out")
    scores = pd.read_csv("out/scores.csv")
    median = hazdur.AfshariStewart2016().predict(magnitude=6.5, rupture_distance=10, vs30=400, rake=90).median.item()
    assert (summary["count"][0], summary.model[0]) == (3, "AfshariStewart2016")
    assert scores.observed.tolist() == pytest.approx([np.sqrt(d5_75(a) * d5_75(b)) for a, b in PAIRS], abs=2 * DT)
    assert scores.estimate.tolist() == pytest.approx([median] * 3)
    rows_of(cli, "residuals", "peer", "--horizontal", "rotd50", "-o", "rotated")
    angles = np.radians(range(180))
    rotated = [np.median([d5_75(a * np.cos(angle) + b * np.sin(angle)) for angle in angles]) for a, b in PAIRS]
    assert pd.read_csv("rotated/scores.csv").observed.tolist() == pytest.approx(rotated, abs=2 * DT)
    corrected = 3.1 / np.exp(0.124 - 0.037 * 0.5)  # PEER lists the longer horizontal
    assert rows_of(cli, "residuals", "peer", "--flatfile").ln_mean[0] == pytest.approx(np.log(corrected / median))


def test_a_single_component_model_weighs_stations_equally():
    observed = xr.DataArray([[10.0], [20], [40]], {"frequency": [1.1]}, ("record", "frequency"))
    result = hazdur.residuals(observed, hazdur.NovikovaTrifunac1994(), intensity=7, station=["a", "a", "b"])
    assert (result["count"].item(), result.stations.item()) == (3, 2)
    assert result.bias.item() == pytest.approx((15 + 40) / 2 / (27.7 - 2.05 * 7))


@pytest.mark.parametrize(
    ("files", "stations"),
    [
        ({"PET-000": "", "PET-090": "", "RIO-270": ""}, [0, 0, 1]),
        ({"a_NS.txt": "", "a_EW.txt": "", "b_NS.txt": ""}, [0, 0, 1]),
        ({"gm_001.txt": "", "gm_002.txt": ""}, [0, 1]),
        ({"gm_000.txt": "", "gm_045.txt": "", "gm_090.txt": ""}, [0, 1, 2]),
        ({"first": "90", "second": "180"}, [0, 0]),
        ({"first": "90", "second": "90"}, [0, 1]),
        ({"a090": "90", "a360": "360", "b090": "90", "b360": "360"}, [0, 0, 1, 1]),
    ],
    ids=range(7),
)
def test_what_makes_a_pair(tmp_path, files, stations):
    for name, component in files.items():
        (tmp_path / name).write_text(at2(samples.G, component) if component else one_column())
    assert measure_files(files, ReadingOptions(dt=DT, units="g")).measures.station.values.tolist() == stations


def test_rotd50_aligns_traces_that_start_apart(tmp_path):
    pytest.importorskip("obspy")
    first, second = (np.pad(trace, 100) for trace in PAIRS[1])
    (tmp_path / "e.sac").write_bytes(samples.seismic("SAC", first.astype(np.float32), "HNE"))
    (tmp_path / "n.sac").write_bytes(samples.seismic("SAC", second[80:].astype(np.float32), "HNN", starts=(0.8,)))
    found = measure_files(["e.sac", "n.sac"], ReadingOptions(units="g"), rotd50=True).measures.d5_75_rotd50.values
    rotated = [d5_75(first * np.cos(angle) + second * np.sin(angle)) for angle in np.radians(range(180))]
    assert found == pytest.approx([np.median(rotated)] * 2, abs=2 * DT)


def test_a_record_that_is_there_twice_is_warned_of(cli, tmp_path):
    (tmp_path / "raw.AT2").write_text(at2(1.01 * PAIRS[0][0], "90", "S0"))
    assert (
        "raw.AT2 (90): it seems to repeat peer/RSN0"
        in cli("check-suite", "target.nc", "peer/RSN0_S0090.AT2", "raw.AT2").err
    )


def test_unknown_directions_are_said_and_three_are_refused(cli, tmp_path):
    (tmp_path / "one.txt").write_text(one_column(PAIRS[0][0]))
    (tmp_path / "three.txt").write_text(samples.table("", *PAIRS[0], quake(5, 8)))
    words = ["--dt", DT, "--units", "g"]
    assert (
        "state no direction and are taken as horizontal: one.txt"
        in cli("check-suite", "target.nc", "one.txt", *words).err
    )
    assert "which of its three components" in cli("check-suite", "target.nc", "three.txt", *words).err
    assert "no record is horizontal" in cli("check-suite", "target.nc", "peer/RSN0_S0-UP.AT2").err


def test_one_target_is_chosen_among_sites_amplitudes_and_return_periods(cli):
    coords = {"site": [0, 1], "imt": ["PGA", "SA(1.0)"], "return_period": [475.0, 2475], "region": ["all"]}
    medians = xr.DataArray(np.arange(2.0, 10).reshape(2, 2, 2, 1), coords)
    durations = xr.DataArray(GRID, {"duration": GRID})
    levels = medians.isel(region=0, drop=True)
    many = xr.Dataset(
        {"cdf": xr.apply_ufunc(stats.lognorm(0.5).cdf, 1 / medians * durations), "share": medians * 0 + 1},
        {"lon": ("site", [-118.0, 139]), "lat": ("site", [34.0, 35]), "site_name": ("site", ["Pier 9", "東京"])},
        target().attrs | {"given": "PGA, SA(1.0)"},
    ).assign(level=levels / 10, map_flag=(levels == 2).astype(int))
    write_result(many.assign_coords(imt_units=("imt", ["g", "g"])), "many.nc")
    write_result(many.drop_vars("cdf"), "large.nc")

    choice = ["--site", "東京", "--given", "sa(1)", "--return-period", 475]
    row = rows_of(cli, "check-suite", "many.nc", "peer", *choice).iloc[0]
    means = [np.sqrt(d5_75(first) * d5_75(second)) for first, second in PAIRS]
    assert row.ks_distance == pytest.approx(stats.kstest(means, stats.lognorm(0.5, scale=8).cdf).statistic, abs=0.01)
    assert [row.site, row.site_name, row.lon, row.given, row.level, row.return_period] == [
        1,
        "東京",
        139,
        "SA(1.0)",
        0.8,
        475,
    ]
    for words, message in [
        ("many.nc", "sites 0 (Pier 9), 1 (東京); choose one"),
        ("many.nc --site 0", "given PGA, SA(1.0); choose one"),
        ("many.nc --site 0 --given PGA", "return periods 475, 2475; choose one"),
        ("many.nc --site 0 --given PGA --return-period 475", "site 0 is flagged"),
        ("large.nc --site 1", "has no cdf"),
    ]:
        assert message in cli("check-suite", *words.split(), "peer").err
