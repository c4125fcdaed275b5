"""Logic trees that are too large to write out: their statistics, against the engine's own list of realizations."""

import numpy as np
import pytest
from jobkit import ACTIVE, STABLE, branch_set, logic_tree, make_job, point, source_model
from openquake.commonlib import readinput

import hazdur
from hazdur.calculator.groups import site_groups
from hazdur.calculator.job.job import open_job
from hazdur.calculator.sources.job_ruptures import JobRuptures
from hazdur.calculator.workers import Watch
from hazdur.plugin import shortcuts

GSIMS = {
    ACTIVE: {"BooreAtkinson2008": {"": 0.5, "PGA": 0.2}, "SadighEtAl1997": {"": 0.5, "PGA": 0.8}},
    "Volcanic": {"BooreAtkinson2008": 1},  # of no source
    STABLE: {"ToroEtAl2002": 0.1, "SadighEtAl1997": 0.3, "BooreAtkinson2008": 0.6},
}


def two_source_models(folder, **settings):
    sets = [
        branch_set(f"g{n}", "gmpeModel", branches, f'applyToTectonicRegionType="{region}"')
        for n, (region, branches) in enumerate(GSIMS.items())
    ]
    files = {
        "gsims.xml": logic_tree(*sets),
        "one.xml": source_model({ACTIVE: point("a"), STABLE: point("b", "0 0.4")}),
        "two.xml": source_model({ACTIVE: point("a") + point("c", "0.2 0")}),
        "models.xml": logic_tree(branch_set("m", "sourceModel", {"one.xml": 0.3, "two.xml": 0.7})),
    }
    own = {"source_model_file": None, "source_model_logic_tree_file": "models.xml", "sites": "0 0.1"}
    return make_job(folder, files=files, levels={"PGA": [0.1, 0.3], "SA(1.0)": [0.1, 0.3]}, **own | settings)


@pytest.mark.parametrize("samples", [0, 9])
def test_the_forked_tree_is_the_engines_list_of_realizations(tmp_path, monkeypatch, samples):
    monkeypatch.setattr(shortcuts, "_FEW_REALIZATIONS", 0)
    path = two_source_models(tmp_path, number_of_logic_tree_samples=samples)
    with open_job(path, "run") as job:
        stock = JobRuptures(job, Watch(), cache=False)
        [found] = site_groups(stock)
    engine = readinput.get_composite_source_model(readinput.get_oqparam(str(path)))
    weights = np.array([engine.full_lt.gsim_lt.wget(engine.full_lt.weights, name) for name in ("PGA", "SA(1.0)")]).T
    weights = weights / weights.sum(0)
    counts = np.array(
        [
            np.bincount(taken, minlength=len(weights))
            for paths in engine.get_trt_smrs()
            for taken in engine.full_lt.get_rlzs_by_gsim(paths).values()
            if len(taken)
        ]
    ).T
    tree = found.tree
    listed = tree.only(np.arange(tree.size))
    np.testing.assert_array_equal(listed.counts, counts)
    np.testing.assert_allclose(listed.weights, weights, rtol=1e-6)

    rates = np.random.default_rng(1).uniform(0, 0.03, (counts.shape[1], 1, 2, 3))
    poe = -np.expm1(-50 * np.tensordot(counts, rates, 1))
    np.testing.assert_allclose(tree.mean(rates), np.einsum("rm,rsml->sml", weights, poe), rtol=1e-6)
    np.testing.assert_allclose(tree.branch_weights(), counts.T @ weights, rtol=1e-6)
    order = np.argsort(poe[:, 0, 1, 2])
    median = np.interp(0.5, np.cumsum(weights[order, 1]), poe[order, 0, 1, 2])
    if not samples:  # a sample repeats realizations, and equal curves may go in any order
        assert tree.quantiles(rates, np.array([0.5]))[0, 0, 1, 2] == pytest.approx(median, rel=0.02)
    np.testing.assert_allclose(tree.quantiles(rates, np.array([0.3])), listed.quantiles(rates, np.array([0.3])))
    np.testing.assert_allclose(tree.shares(rates[:, 0, 0, 0], 0), listed.shares(rates[:, 0, 0, 0], 0))
    for option, own in tree.option_weights.items():
        np.testing.assert_allclose(own, listed.option_weights[option])


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_the_engines_calculator_still_gets_its_realizations(tmp_path, monkeypatch):
    monkeypatch.setattr(shortcuts, "_FEW_REALIZATIONS", 0)
    job = two_source_models(tmp_path)
    ours, theirs = (hazdur.jobs.run(job, engine=engine)["hazard"]["poe"].sel(imt="SA(1.0)") for engine in (False, True))
    np.testing.assert_allclose(ours, theirs, rtol=1e-3)
