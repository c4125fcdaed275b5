"""What predict, sample and compare make of lists, durations and settings, and what their tables say."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hazdur
from hazdur.base import limits
from hazdur.sampling import compute_predict

QUESTION = ("--magnitude", 7, "--rupture-distance", 20, "--vs30", 400)


def table(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out))


def test_the_first_question_gets_the_stated_default(cli):
    done = cli("predict", *QUESTION, "--duration", "RSD595", "--format", "csv")
    # Afshari and Stewart with an unknown mechanism: source, path and site terms.
    source = (10 ** (1.5 * 7 + 16.05) / np.exp(3.628 + 0.9443)) ** (1 / 3) / (4.9e6 * 3.2)
    expected = (source + 3.165 + 2.539) * (400 / 369.9) ** -0.3183
    assert table(done)[["median", "measure", "units", "model"]].values.tolist() == [
        [pytest.approx(expected), "D5-95", "s", "AfshariStewart2016"]
    ]
    assert "AfshariStewart2016, the default for active crust" in done.err


def test_the_setting_chooses_the_default_and_judges_a_named_model(cli):
    assert table(cli("predict", *QUESTION, "--setting", "slab", "--format", "csv")).model[0] == "PinillaRamosSlab"
    stable = cli("predict", *QUESTION, "--setting", "stable", "--format", "csv")
    assert table(stable).model[0] == "LeeGreen2014" and "one source and is disputed" in stable.err
    assert "gives D5-75 only" in cli("predict", *QUESTION, "--setting", "stable", "--duration", "D5-95").err
    named = cli("predict", *QUESTION, "--setting", "interface", "--model", "KemptonStewart2006")
    assert "KemptonStewart2006 is used outside its tectonic setting" in named.err
    assert "suits AfshariStewart2016" in cli("predict", *QUESTION).err


@pytest.mark.parametrize("typed", [["10,20"], ["10, 20"], ["10 20"], ["10", "20"]])
def test_a_list_gives_a_labelled_row_for_each_value(cli, typed):
    words = [word for text in typed for word in ("--hypocentral-distance", text)]
    rows = table(cli("predict", "--intensity", "VII,VIII", *words, "--frequency", "1,5", "--format", "csv"))
    assert len(rows) == 8
    assert set(rows.hypocentral_distance) == {10, 20}
    for row in rows.itertuples():
        given = {name: getattr(row, name) for name in ("intensity", "hypocentral_distance", "frequency")}
        assert row.estimate == pytest.approx(hazdur.NovikovaTrifunac1994().predict(**given).estimate.item())


@pytest.mark.parametrize("typed", ["30,5", "0,5", "7,05", "1,200", "1 200", "10,0", "10,", "6,5 to 7"])
def test_what_could_be_one_number_is_refused(cli, typed):
    done = cli("predict", "--intensity", 7, "--hypocentral-distance", typed)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)


def test_lists_of_words_and_lists_in_sample_and_compare(cli, tmp_path):
    soils = ("--intensity", 7, "--geology-class", 0, "--soil-class", "stiff soil,deep soil", "--frequency", 1.1)
    draws = table(cli("sample", *soils, "-n", 3, "--format", "csv"))
    assert draws.soil_class.tolist() == [1, 2] * 3
    assert cli("compare", *soils, "--against", "soil-class", "-o", tmp_path / "a.png").status == 0
    curves = ("--magnitude", "6,7", "--vs30", 400, "--duration", "D5-75,D5-95", "--against", "rupture-distance")
    assert cli("compare", *curves, "--span", "0,100", "-o", tmp_path / "b.svg").status == 0
    assert (tmp_path / "b.svg").read_text().count("AfshariStewart2016, magnitude 6") == 2


@pytest.mark.parametrize("command", [("predict",), ("sample", "-n", 2)])
def test_every_row_says_where_it_is_and_what_it_holds(cli, tmp_path, command):
    text = "name,lon,lat,mag,rrup,vs30,component\n東京,139.69171,35.6895,7,20,400,vertical\nB,1,2,7,9,800,horizontal\n"
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    asked = ("--scenarios", tmp_path / "s.csv", "--model", "AbrahamsonSilva1996", "--duration", "d5-45")
    first = table(cli(*command, *asked, "--format", "csv")).iloc[0]
    assert first[["name", "lon", "lat", "component"]].tolist() == ["東京", 139.69171, 35.6895, "vertical"]
    assert first[["measure", "units", "model"]].tolist() == ["D5-45", "s", "AbrahamsonSilva1996"]


@pytest.mark.parametrize("format", ["csv", "json"])
def test_a_long_table_is_the_same_in_pages(cli, tmp_path, monkeypatch, format):
    rows = [f"7,{'unknown' if k % 3 else 10 + k},{'vertical' if k == 8 else 'horizontal'}\n" for k in range(9)]
    (tmp_path / "s.csv").write_text("intensity,hypocentral_distance,component\n" + "".join(rows))
    words = ("predict", "--scenarios", tmp_path / "s.csv", "--frequency", "1,5", "--format", format)
    whole = cli(*words).out
    monkeypatch.setattr(compute_predict, "_ROWS_AT_ONCE", 4)
    assert cli(*words).out == whole
    assert len(json.loads(whole) if format == "json" else whole.splitlines()[1:]) == 18


def test_a_prediction_shows_itself_and_makes_a_frame():
    p = hazdur.AfshariStewart2016().predict(magnitude=7, rupture_distance=[10, 20], vs30=400)
    frame = p.to_dataframe(quantiles=[0.84], exceed=[20])
    assert frame.rupture_distance.tolist() == [10, 20]
    np.testing.assert_allclose(frame[["median", "p84", "sf_20"]].T, [p.median, p.ppf(0.84), p.sf(20)])
    for shown in (repr(p), p._repr_html_()):
        assert "AfshariStewart2016 of significant duration D5-75 (s)" in shown
        assert f"{p.median[1]:.4g}" in shown
    assert "scenario: 1,000" in repr(hazdur.NovikovaTrifunac1994().predict(intensity=np.full(1000, 7)))


@pytest.mark.parametrize("title", ["", "A title\n\n"])
def test_the_first_row_past_the_limit_is_refused(cli, tmp_path, monkeypatch, title):
    monkeypatch.setattr(limits, "TABLE_ROWS", 5)
    for count, status in ((5, 0), (6, 2)):
        (tmp_path / "s.csv").write_text(f"{title}intensity,depth\n" + "7,5\n,\n" * count)
        done = cli("predict", "--scenarios", tmp_path / "s.csv")
        assert (done.status, "over the limit of 5" in done.err) == (status, status == 2)


def test_work_that_would_not_fit_is_refused_before_it_starts():
    model = hazdur.NovikovaTrifunac1994()
    with pytest.raises(hazdur.HazdurError, match="512 times with an uncertain input"):
        model.predict(intensity=stats.uniform(6, 2), hypocentral_distance=np.full(40_000, 30))
    with pytest.raises(hazdur.HazdurError, match="numbers held while drawing"):
        model.predict(intensity=stats.uniform(6, 2), frequency=1.1).sample(200_000_000)
