import io
import json
import re
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest

import hazdur
from hazdur.cli import commands

SCENARIO = "--intensity", "VII", "--hypocentral-distance", 30
NAMES = sorted(p.stem.replace("_", "-") for p in Path(commands.__path__[0]).glob("[a-z]*.py"))


@pytest.mark.parametrize("name", NAMES)
def test_help_has_an_example(cli, name):
    done = cli(name, "--help")
    assert done.status == 0
    assert re.search(rf"Example:.*hazdur\s+{name}", done.out, re.S)


def test_predict_the_reference_table(cli):
    file = oracle.REFERENCE / "predictions.csv"
    done = cli("predict", "--scenarios", file, "--exceed", 30, "--format", "csv")
    found, expected = pd.read_csv(io.StringIO(done.out)), pd.read_csv(file)
    np.testing.assert_allclose(found[["estimate", "median", "p84", "sf_30"]], expected.iloc[:, -4:], rtol=1e-6)
    assert "columns not used: estimate" in done.err


def test_predict_json_has_only_data_on_stdout(cli):
    done = cli("predict", *SCENARIO, "--geology-class", "Sediments", "--soil-class", "deep soil", "--format", "json")
    row = json.loads(done.out)[5]
    assert (row["frequency"], row["equation"], row["status"]) == (1.1, "3.6", "doubtful")
    assert row["estimate"] == pytest.approx(15.45)
    assert "substituted" in done.err


@pytest.mark.parametrize(
    ("words", "estimate"),
    [
        ("--model trifunacwestermo1976 --intensity 7 --frequency 1.1", 37.6 - 3.21 * 7),
        ("--model Housner1965 --magnitude 7", 24),
        ("--model TrifunacLee1979 --intensity 8 --sediment-depth 0 --period 0.9", 2.54 * 10 ** (0.313 * 8 - 1.436)),
        (
            "--model NovikovaTrifunac1994 --model TrifunacWestermo1976 --weights 0.7,0.3 --intensity 7 --frequency 1.1",
            13.884,
        ),
        ("--intensity uniform(6,2) --frequency 1.1", 13.35),
    ],
)
def test_predict_with_other_models(cli, words, estimate):
    assert json.loads(cli("predict", *words.split(), "--format", "json").out)[0]["estimate"] == pytest.approx(estimate)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("predict --intensty 7", "--intensity"),
        ("predikt", "predict"),
        ("predict --intensity 7 --model NovikovaTrifunak", "did you mean 'NovikovaTrifunac1994'"),
        ("predict --intensity 7 --sediment-depth 2500", "metres"),
        ("predict --intensity 7 --frequency 0.05", "if that is a period, give 20"),
        ("predict --intensity 7 --frequency 0,37", "decimal comma"),
        ("predict --intensity 7 --period 1", "frequency = 1 / period"),
        ("predict --intensity 7 --quantiles 84", "between 0 and 1"),
        ("predict --intensity print(1)", "not a scipy.stats distribution"),
        ("predict --model Housner1965 --magnitude 7 --exceed 5", "without scatter"),
        ("predict", "needs intensity"),
        ("sample --intensity 7 -o draws.txt", ".nc or .csv"),
        ("sample --intensity 7 --map map.png", "needs sites"),
        ("run absent.ini -o out", "absent.ini: no such file"),
        ("example southern-californa", "did you mean"),
    ],
)
def test_a_mistake_is_one_line_and_exit_2(cli, words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli(*words.split())
    assert (done.status, done.out, len(done.err.splitlines())) == (2, "", 1)
    assert message in done.err
    assert not list(tmp_path.iterdir())


def test_models(cli, tmp_path):
    listing = {row["model"]: row for row in json.loads(cli("models", "--format", "json").out)}
    assert {"AnchoredD5X", "DurationSpectrum2026", "LeeGreen2014", "Housner1965"} < listing.keys()
    assert "9 lost" in listing["NovikovaTrifunac1994"]["table"]
    (tmp_path / "own.csv").write_text(cli("models", "NovikovaTrifunac1994", "--table").out)
    assert cli("predict", *SCENARIO, "--coefficients", tmp_path / "own.csv").out == cli("predict", *SCENARIO).out


def test_sample_files_agree_with_python_and_are_not_overwritten(cli, tmp_path):
    expected = hazdur.NovikovaTrifunac1994().predict(intensity=7, hypocentral_distance=30).sample(20, seed=4)
    for name in ("d.nc", "d.csv"):
        assert cli("sample", *SCENARIO, "-n", 20, "--seed", 4, "-o", tmp_path / name).status == 0
    np.testing.assert_array_equal(hazdur.open_result(tmp_path / "d.nc")["duration"], expected)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "d.csv")["duration"], expected.values.ravel(), rtol=1e-7)
    before = (tmp_path / "d.csv").read_bytes()
    assert "--overwrite" in cli("sample", *SCENARIO, "-o", tmp_path / "d.csv").err
    assert (tmp_path / "d.csv").read_bytes() == before


def test_sample_a_table_with_members_and_a_users_matrix(cli, tmp_path):
    (tmp_path / "t.csv").write_text("name,intensity,hypocentral_distance\n=A1 $x^$,7,30\nb,6,unknown\nc,8,12\n")
    (tmp_path / "r.csv").write_text("frequency;2,5;1,1\n2,5;1;-0,8\n1,1;-0,8;1\n")
    options = "--frequency", "1.1,2.5", "--correlation", tmp_path / "r.csv", "--epistemic", 3, "--seed", 1
    done = cli(
        "sample",
        "--scenarios",
        tmp_path / "t.csv",
        *options,
        "-o",
        tmp_path / "d.nc",
        "--fan-chart",
        tmp_path / "f.png",
        "--format",
        "csv",
    )
    result = hazdur.open_result(tmp_path / "d.nc")
    assert result["duration"].dims == ("epistemic", "sample", "scenario", "frequency")
    assert result["equation"].values.tolist() == ["3.2", "3.3", "3.2"]
    assert np.corrcoef(result["duration"][0, :, 1].T)[0, 1] < -0.5
    assert pd.read_csv(io.StringIO(done.out))["name"][0] == "'=A1 $x^$"


def test_compare_draws_each_models_median(cli, tmp_path):
    distance = np.array([10, 50, 90])
    p = hazdur.NovikovaTrifunac1994().predict(intensity=7, hypocentral_distance=distance, frequency=1.1)
    level = hazdur.TrifunacWestermo1976().predict(intensity=7, frequency=1.1)
    first, second = hazdur.plots.compare([p, level], "hypocentral_distance").axes[0].lines
    np.testing.assert_allclose(first.get_xydata(), np.column_stack([distance, p.median]))
    np.testing.assert_allclose(second.get_ydata(), float(level.median))
    both = "--model", "NovikovaTrifunac1994", "--model", "TrifunacWestermo1976", "--weights", "0.5,0.5"
    assert (
        cli(
            "compare",
            *both,
            "--against",
            "intensity",
            "--span",
            "IV,VIII",
            "--frequency",
            1.1,
            "-o",
            tmp_path / "a.png",
        ).status
        == 0
    )
    assert cli("compare", *both, "--intensity", 7, "-o", tmp_path / "b.svg").status == 0
