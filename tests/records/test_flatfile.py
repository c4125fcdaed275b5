import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from records import samples
from scipy import stats

import hazdur
from hazdur import HazdurError
from hazdur.records.flatfiles.record_table import read_record_table
from hazdur.records.residuals.table import by_setting, read_flatfile

FLATFILE = """event_id,mag,rrup_km,vs30,rake,z1pt0_m,tectonic,d575_s,d595_s
a,6.5,20,400,0,300,crustal,6,15
a,6.5,60,300,0,,crustal,12,25
b,5.5,-999,400,90,50,crustal,3,9
b,5.5,30,760,,50,crustal,,8
c,7.0,80,500,90,50,slab,9,20
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flat.csv").write_text(FLATFILE)


def summary(cli, *words):
    result = cli("residuals", *words, "--format", "csv")
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out)), result.err


def test_each_setting_takes_its_default_model_and_gaps_are_counted(cli):
    table, said = summary(cli, "flat.csv", "-o", "out")
    assert table[["setting", "model", "measure", "count"]].values.tolist() == [
        ["active crust", "AfshariStewart2016", "D5-75", 2],
        ["subduction slab", "PinillaRamosSlab", "D5-75", 1],
    ]
    assert "1 rows without rupture_distance" in said
    assert "1 rows without the observed duration" in said
    scores = pd.read_csv("out/scores.csv")
    model = hazdur.AfshariStewart2016()
    with_basin = model.predict(magnitude=6.5, rupture_distance=20, vs30=400, rake=0, z1pt0=300).median.item()
    without = model.predict(magnitude=6.5, rupture_distance=60, vs30=300, rake=0).median.item()
    assert scores.row.tolist() == [2, 3, 6]
    assert scores.ln_residual[:2].tolist() == pytest.approx([np.log(6 / with_basin), np.log(12 / without)])


def test_rows_are_chosen_and_a_model_out_of_its_setting_is_warned_of(cli):
    assert summary(cli, "flat.csv", "--duration", "RSD595", "--setting", "crustal")[0]["count"].tolist() == [3]
    assert summary(cli, "flat.csv", "--where", "rrup_km>=60", "--max-magnitude", 6.9)[0]["count"].tolist() == [1]
    assert "outside its tectonic setting" in summary(cli, "flat.csv", "--model", "KemptonStewart2006")[1]


def test_event_terms_of_simulated_durations_are_recovered(cli):
    generator = np.random.default_rng(1)
    events = np.repeat(np.arange(150), 12)
    inputs = {"magnitude": generator.uniform(5, 7.5, 150)[events], "rupture_distance": generator.uniform(5, 150, 1800)}
    terms = generator.normal(0, 0.25, 150)
    median = hazdur.AfshariStewart2016().predict(**inputs, vs30=400, duration="D5-95").median.values
    observed = median * np.exp(0.3 + terms[events] + generator.normal(0, 0.4, 1800))
    pd.DataFrame({"EQID": events, **inputs, "Vs30 (m/s)": 400, "D5-95 (s)": observed}).to_csv("made.csv", index=False)
    table, _ = summary(cli, "made.csv", "-o", "out")
    assert table.loc[0, ["ln_bias", "tau", "phi"]].tolist() == pytest.approx([0.3, 0.25, 0.4], abs=0.04)
    assert np.corrcoef(pd.read_csv("out/events.csv").event_term, terms)[0, 1] > 0.85


def test_a_power_normal_model_is_scored_by_its_own_distribution():
    model, scenario = hazdur.PinillaRamos2024(), {"magnitude": 7, "rupture_distance": 20, "vs30": 400}
    median, upper = model.predict(**scenario).ppf([0.5, stats.norm.cdf(1)]).values
    observed = np.array([1.0, 5, 40])
    result = hazdur.residuals(xr.DataArray(observed, dims="record"), model, **scenario)
    assert result.score.values == pytest.approx((observed**0.3 - median**0.3) / (upper**0.3 - median**0.3))


def test_two_horizontals_and_other_units(tmp_path):
    (tmp_path / "two.csv").write_text(
        "Mw;ClstD (km);vs30;z1pt0_km;mechanism;d575_h1_s;d575_h2_s\n6;20;400;0,3;RV;4;9\n"
    )
    rows = read_flatfile(read_record_table("two.csv"), hazdur.AfshariStewart2016())
    assert (rows.observed.item(), rows.inputs["z1pt0"].item(), rows.inputs["rake"].item()) == (6, 300, 90)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        (",6,15", ",-6,15", "", "row 2, column d575_s: -6 is not a duration"),
        ("d595_s", "RSD575", "", "hold the same measure"),
        ("vs30", "site", "", "needs vs30"),
        ("slab", "volcanic", "", "row 6, column tectonic"),
        ("slab", "stable crust", "--duration D5-95", "gives D5-75 only"),
        ("", "", "--duration D20-80 --setting crustal", "none of D20-80"),
        ("", "", "--duration PGA", "not a significant duration"),
        ("", "", "--auto-window", "no traces"),
        ("", "", "--model-option regoin=japan", "did you mean 'region'"),
        ("", "", "--where depth>3", "unknown column"),
    ],
)
def test_a_mistake_names_its_cause(cli, tmp_path, old, new, options, message):
    (tmp_path / "flat.csv").write_text(FLATFILE.replace(old, new))
    result = cli("residuals", "flat.csv", *options.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err.splitlines()[-1]


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
@given(content=samples.mutants(FLATFILE.encode()))
def test_a_mutated_flatfile_gives_rows_or_our_own_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "mutant.csv"
    path.write_bytes(content)
    try:
        for table in by_setting(read_record_table(path), None).values():
            assert (read_flatfile(table, hazdur.AfshariStewart2016()).observed > 0).all()
    except HazdurError as error:
        assert "mutant.csv" in str(error)


def test_the_new_zealand_flatfile_gives_the_independently_computed_scores(cli, data):
    words = [data / "flatfiles" / "new_zealand.csv", "--setting", "crustal", "--model", "PinillaRamos2024"]
    table, _ = summary(cli, *words, "--where", "late_trigger=0", "--where", "rrup_km<=200", "--min-magnitude", 4.8)
    assert table.loc[0, ["count", "mean_score", "score_std"]].tolist() == pytest.approx([1114, 0.30, 1.21], abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "esm_event_id,mw,network_code,rup_dist,vs30_m_s_wa,u_hp,u_t90,v_t90\nE1,6.5,IT,20,400,0.1,10,40",
        "evid,mag,r_rup,Vs30,component,Ds595\n"
        + "".join(f"e,6.5,20,400,{row}\n" for row in ("000,9", "geom,20", "ver,7")),
        "Record Sequence Number;Earthquake Magnitude;ClstD (km);Vs30 (m/s) selected for analysis;Unused;Unused;D5-95\n"
        "1;6.5;20;400;;;20",
    ],
    ids=["esm", "nzgmdb", "peer"],
)
def test_a_providers_flatfile_gives_residuals(tmp_path, text):
    (tmp_path / "theirs.csv").write_text(text)
    rows = read_flatfile(read_record_table("theirs.csv"), hazdur.AfshariStewart2016(duration="D5-95"))
    inputs = [rows.inputs[name].item() for name in ("magnitude", "rupture_distance", "vs30")]
    assert [rows.observed.item(), *inputs] == [20, 6.5, 20, 400]
