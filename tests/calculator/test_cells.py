"""Which pairs may share a cell, and that merged jobs give the engine's values without being refined."""

import numpy as np
import pytest
from oracle import REFERENCE

import hazdur
from hazdur.calculator.ruptures import merging
from hazdur.calculator.ruptures.arrays import CONTEXT, RUPTURE, Requirements
from hazdur.calculator.ruptures.merging import classify
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.site_hazard import BranchHazard

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
USUAL = {"mag": 6.33, "rake": 80, "dip": 35, "ztor": 4, "zbot": 16, "width": 12, "hypo_depth": 11}
USUAL |= {"rrup": 15, "rjb": 9, "rx": 12, "ry0": 0, "repi": 20}
DEEP = {"rrup": 105, "rjb": 45, "repi": 50, "hypo_depth": 95}


def cells(reads, *changes, refinement=0):
    """The cells of one pair for each of the `changes` to the usual one, each with a rate of 1."""
    ruptures, contexts = np.zeros(len(changes), RUPTURE), np.zeros(len(changes), CONTEXT)
    for number, change in enumerate(changes):
        for name, value in (USUAL | change).items():
            (contexts if name in CONTEXT.names else ruptures)[name][number] = value
    contexts["rate"], contexts["rupture"] = 1, range(len(changes))
    requirements = Requirements(frozenset({"mag", "rrup", *reads.split()}))
    classify(ruptures, requirements, False, refinement)
    return merging.Merger(ruptures, requirements, refinement)(contexts, 0.0)


@pytest.fixture
def crowded(monkeypatch):
    """The cells of a site that has many."""
    monkeypatch.setattr(merging, "_FEW_CELLS", 0)


@pytest.mark.parametrize(
    ("reads", "both", "name", "values"),
    [
        ("rjb", DEEP, "rjb", (45, 55)),
        ("rjb", {"rrup": 45}, "rjb", (2, 6)),
        ("repi", DEEP, "repi", (50, 62)),
        ("rhypo", DEEP, "hypo_depth", (95, 125)),
        ("hypo_depth", DEEP, "hypo_depth", (205, 225)),
        ("ztor", DEEP, "ztor", (82, 95)),
        ("zbot", {}, "zbot", (16, 22)),
        ("dip", {}, "dip", (35, 25)),
        ("dip", DEEP, "dip", (35, 55)),
        ("width", {}, "width", (12, 18)),
        ("rake", {}, "rake", (30, 31)),
        ("rake", {}, "rake", (32, 34)),
        ("ry0", {}, "ry0", (0, 8)),
        ("rx ry0", {}, "ry0", (0, 8)),
        ("rx", {}, "rx", (-1, 1)),
        ("rx", {}, "rx", (3, 14)),
        ("rx", {"rrup": 60, "rjb": 57}, "rx", (-50, 50)),
        ("rx rjb", DEEP, "rx", (-45, 45)),
        ("rx rjb", {"rrup": 45, "rjb": 0}, "rx", (20, 110)),
    ],
)
def test_whatever_a_model_reads_splits_cells(crowded, reads, both, name, values):
    changes = [both | {name: value} for value in values]
    assert len(cells(reads, *changes)) == 2
    assert len(cells("", *changes)) == 1


def test_the_footwall_is_not_split_by_rx(crowded):
    assert len(cells("rx", {"rx": -3}, {"rx": -14})) == 1


@pytest.mark.parametrize(("name", "values"), [("mag", (6.5, 6.51)), ("mag", (6.49, 6.5)), ("rrup", (29.9, 30.1))])
def test_no_cell_spans_a_round_value(crowded, name, values):
    assert len(cells("", *({name: value} for value in values))) == 2


def test_each_refinement_halves_the_cells(crowded):
    magnitudes = [{"mag": value} for value in (6.31, 6.34, 6.36, 6.39)]
    assert [len(cells("", *magnitudes, refinement=n)) for n in (0, 1, 2)] == [1, 2, 4]
    distances = [{"rrup": value} for value in np.arange(100.05, 150, 0.1)]
    first, *finer = (len(cells("", *distances, refinement=n)) for n in (0, 1, 2))
    assert finer == [2 * first, 4 * first]


def test_a_site_with_few_cells_gets_finer_ones():
    assert len(cells("", {"mag": 6.31}, {"mag": 6.39})) == 2


def test_only_a_cell_of_unlike_contexts_lies_partly_inside_the_truncation(crowded):
    alike, unlike = (merging.epsilon_spread(cells("", {"mag": 6.31}, {"mag": other}))[0] for other in (6.31, 6.39))
    assert alike == pytest.approx(0, abs=1e-6)
    assert 0.05 < unlike < 0.2  # 0.04 of a magnitude moves a usual median by 0.07 of its sigma
    labels = {"epsilon_spread": np.array([0, 0, 0.1, 0.1, 0.1, 0.1])}
    branch = BranchHazard(0, "", np.zeros(6, int), np.ones(6), labels, GroundMotions(np.arange(6), np.ones(6), {}))
    within = branch.share_within(np.array([2.99, 3.01, 2.8, 3.0, -3.05, 3.2]), tail_mass=0.0013498980316301)
    np.testing.assert_allclose(within, [1, 0, 1, 0.5, 0.25, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("case", "given", "years", "site", "level"),  # the levels are read from the mean curves of plain `oq`
    [("deep", "SA(1.0)", 2475, 3, 0.454), ("shallow", "PGA", 475, 1, 1.644)],
)
def test_a_gsim_of_rjb_gives_the_engines_level(case, given, years, site, level):
    job = REFERENCE / "merging" / case / "job.ini"
    result = hazdur.jobs.conditional(job, given, return_period=years, duration="D5-75")
    assert (result.summation, result.merging_refinements) == ("merged", 0)
    assert result["level"][site] == pytest.approx(level, rel=3e-3)


def test_an_answer_does_not_depend_on_what_else_is_asked():
    job = REFERENCE / "merging" / "shallow" / "job.ini"
    alone = hazdur.jobs.conditional(job, "PGA", return_period=475, duration="D5-75")
    among = hazdur.jobs.conditional(job, ["SA(2.0)", "PGA"], return_period=[100, 475], duration="D5-75")
    for name in ("level", "percentile", "mean_distance"):
        np.testing.assert_allclose(among[name].sel(imt="PGA", return_period=475), alone[name], rtol=1e-5)
