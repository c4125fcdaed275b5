"""--duration-tree in predict, sample, compare and residuals, and what a single model admits."""

import io

import numpy as np
import pandas as pd
import pytest
from jobkit import branch_set, logic_tree

import hazdur

GREAT = ("--magnitude", 9, "--rupture-distance", 100, "--vs30", 600, "--setting", "interface")
SHIFTED = {f"[KemptonStewart2006]\nln_shift = {shift}": 0.5 for shift in (0.1, 0.5)}


def table(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out))


def test_one_model_says_that_it_has_no_spread_and_how_short_it_is(cli, tmp_path):
    done = cli("predict", *GREAT, "--format", "csv")
    assert "epistemic spread: none" in done.err and "--duration-tree standard" in done.err
    assert "too short" in done.err and table(done).outside_share[0] == 1
    drawn = cli("sample", *GREAT, "--epistemic", 3, "-n", 10, "-o", tmp_path / "draws.nc")
    assert "no epistemic spread; --duration-tree standard" in drawn.err
    assert hazdur.open_result(tmp_path / "draws.nc")["outside_share"] == 1


def test_the_written_tree_predicts_and_samples_as_the_standard_one(cli, tmp_path):
    assert "no expert panel's" in cli("tree", "-o", tmp_path / "t.xml").err
    assert "--overwrite" in cli("tree", "-o", tmp_path / "t.xml").err
    standard = cli("predict", *GREAT, "--duration-tree", "standard", "--format", "csv")
    assert "no expert panel's" in standard.err and "spread: none" not in standard.err
    band = table(standard).filter(like="median_fractile").values[0]
    assert band[0] < 28.9 and band[1] == pytest.approx(68, abs=1)  # the published model, and the simulations

    words = ("--duration-tree", tmp_path / "t.xml", "--epistemic", 200, "--method", "latin-hypercube", "-n", 201)
    drawn = cli("sample", *GREAT, *words, "--fractiles", "0.05,0.95", "-o", tmp_path / "d.nc", "--format", "csv")
    np.testing.assert_allclose(table(drawn).filter(like="median_fractile").values[0], band, rtol=0.015)
    assert hazdur.open_result(tmp_path / "d.nc")["fractile"].values.tolist() == [0.05, 0.95]


def test_compare_draws_a_tree_beside_a_model(cli, tmp_path):
    words = ("--duration-tree", "standard", "--model", "PinillaRamosInterface", "--rupture-distance", "150")
    assert cli("compare", *GREAT, *words, "-o", tmp_path / "c.svg").status == 0
    assert "95% fractiles of the median" in (tmp_path / "c.svg").read_text()


def test_residuals_are_from_the_mixtures_median(cli, tmp_path):
    tree = logic_tree(branch_set("s", "gmpeModel", SHIFTED, 'applyToTectonicRegionType="Zone 7"'))
    (tmp_path / "t.xml").write_text(tree)
    (tmp_path / "f.csv").write_text("mag,rrup,vs30,d575\n6,10,400,4\n7,30,300,11\n6.5,50,700,6\n")
    one, mixed = (
        table(cli("residuals", tmp_path / "f.csv", *words, "--format", "csv"))
        for words in (("--model", "KemptonStewart2006"), ("--duration-tree", tmp_path / "t.xml"))
    )
    assert mixed.ln_mean[0] == pytest.approx(one.ln_mean[0] - 0.3)


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        (("predict", "--duration-tree", "standard", "--model", "PinillaRamosSlab"), "leave out --model"),
        (("predict", "--duration-tree", "standrad"), "standrad: no such file"),
        (("predict", "--duration-tree", "standard", "--ln-shift", 0.1), "sets ln_shift itself"),
        (("predict", "--duration-tree", "standard", "--duration", "D20-80"), "no model of the standard tree gives"),
        (("predict", "--duration-tree", "standard", "--fractiles", "5,95"), "give numbers from 0 to 1"),
        (("sample", "--duration-tree", "standard", "--fractiles", "0.5"), "add --epistemic"),
    ],
)
def test_what_does_not_go_with_a_tree_is_refused(cli, words, problem):
    done = cli(*words, *GREAT)
    assert done.status == 2 and problem in done.err
