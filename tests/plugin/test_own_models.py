"""A user's model in jobs: as an object or by name, in this process, in workers and under stock `oq`."""

import json
import math
import os
import pickle
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import oracle
import pandas as pd
import pytest
from jobkit import ACTIVE, branch_set, environment, logic_tree, make_job, point, stock_oq
from openquake.hazardlib import valid
from ownkit import MODULE, SIGMA, own_median
from scipy import stats

import hazdur
import hazdur.plugin
from hazdur import HazdurError
from hazdur.distributions.families import Lognormal
from hazdur.plugin import gsims

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
MAGNITUDE, RATE, DISTANCE = 6.0, 0.01, math.hypot(oracle.km(0.1), 8)
SCENARIO = {"magnitude": MAGNITUDE, "rupture_distance": DISTANCE, "vs30": 400, "rake": 0, "z1pt0": 300}
LEVELS = [2.0, 5.0, 10.0]


def mine(name="Mine2030"):
    """The class as a notebook has it: in no module that another process could import."""
    namespace = {"__name__": "__main__"}
    exec(MODULE.replace("Mine2030", name), namespace)
    return namespace[name]


def one_quake(folder, gsim, levels, **settings):
    return make_job(folder, gsim, point(quakes=[(MAGNITUDE, RATE)]), levels=levels, **{"sites": "0 0.1"} | settings)


def own_poe(**changes):
    return -np.expm1(-50 * RATE * stats.lognorm(SIGMA, scale=own_median(MAGNITUDE, DISTANCE, **changes)).sf(LEVELS))


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    levels = {"PGA": np.geomspace(0.005, 3, 12).tolist()}
    return one_quake(tmp_path_factory.mktemp("amplitudes"), "BooreAtkinson2008", levels)


def design_median(job, model, **arguments):
    """With one earthquake and no correlation, it is the model's own median."""
    result = hazdur.jobs.conditional(job, "PGA", level=0.1, duration_model=model, correlation=0, **arguments)
    return result["percentile"].sel(site=0, region="all", quantile=0.5).item()


def test_an_object_that_is_not_registered_is_used_with_its_options(job):
    model = mine()(slope=0.03, ln_shift=0.2)
    expected = own_median(MAGNITUDE, DISTANCE, slope=0.03) * math.exp(0.2)
    assert design_median(job, model) == pytest.approx(expected, rel=0.005)
    assert design_median(job, {ACTIVE: {model: 1.0}}, model_options={"ln_shift": 0}) == pytest.approx(
        expected / math.exp(0.2), rel=0.005
    )
    with pytest.raises(NameError, match="Unknown GSIM"):
        valid.gsim("Mine2030")


def test_a_subclass_with_its_parents_name_is_not_taken_for_the_parent(job):
    @dataclass(frozen=True, kw_only=True)
    class AfshariStewart2016(hazdur.AfshariStewart2016):
        def evaluate(self, values, channel):
            median, _ = super().evaluate(values, channel)
            return 2 * median, Lognormal(np.log(2 * median), np.hypot(*self.tau_phi(values, channel)))

    stock = hazdur.AfshariStewart2016().predict(**SCENARIO).median.item()
    assert design_median(job, AfshariStewart2016()) == pytest.approx(2 * stock, rel=0.005)
    both = {AfshariStewart2016(): 0.5, hazdur.AfshariStewart2016(): 0.5}
    assert design_median(job, both) == pytest.approx(math.sqrt(2) * stock, rel=0.005)
    assert design_median(job, "AfshariStewart2016", duration="D5-75") == pytest.approx(stock, rel=0.005)
    assert type(valid.gsim("AfshariStewart2016")).__module__.startswith("openquake")


def test_an_objects_own_duration_is_the_jobs(job):
    model = hazdur.AfshariStewart2016(duration="D5-95")
    assert design_median(job, model) == pytest.approx(model.predict(**SCENARIO).median.item(), rel=0.005)
    hazard = hazdur.jobs.run(job, min_shaking="PGA=0.1", duration_model=model)["hazard"]
    assert hazard.attrs["duration_measure"] == "RSD595"
    unstated = design_median(job, hazdur.AfshariStewart2016(), duration="D5-95")
    assert unstated == pytest.approx(model.predict(**SCENARIO).median.item(), rel=0.005)


def test_an_engine_model_keeps_its_shift(job):
    model = hazdur.plugin.engine_model("BommerEtAl2009RSD")
    ratio = design_median(job, model.with_options(ln_shift=0.3)) / design_median(job, model)
    assert ratio == pytest.approx(math.exp(0.3), rel=0.005)


def test_drawn_coefficients_are_kept_or_refused(job):
    drawn = hazdur.NovikovaTrifunac1994("3.4").perturbed(np.random.default_rng(1))
    assert gsims.gsim_of(drawn, {"min_intensity": 0}).floored.model is drawn
    with pytest.raises(HazdurError, match="has been changed since it was made"):
        gsims.gsim_of(drawn, {"component": "vertical"})
    assert gsims.gsim_of(hazdur.NovikovaTrifunac1994(), {"component": "vertical"}).floored.model.label.endswith("3.2")


@pytest.mark.parametrize(
    ("model", "duration", "words"),
    [
        (hazdur.AfshariStewart2016(duration="D5-95"), "D5-75", "was made for D5-95, but D5-75 is asked for"),
        (hazdur.LeeGreenBracketed(), "D5-75", "not D5-75"),
        (hazdur.AfshariStewart2016, "D5-75", r"give an object of it, AfshariStewart2016\(\)"),
        ({hazdur.LeeGreenBracketed(): 0.5, hazdur.AfshariStewart2016(): 0.5}, None, "all for one duration"),
    ],
)
def test_an_object_that_cannot_be_used_is_refused(job, model, duration, words):
    with pytest.raises(HazdurError, match=words):
        design_median(job, model, duration=duration)


def test_a_registered_model_is_named_in_options_trees_and_jobs(job, tmp_path, cli):
    hazdur.register(mine())
    expected = own_median(MAGNITUDE, DISTANCE, slope=0.02)
    asked = ("conditional", job, "--given", "PGA", "--level", 0.1, "--duration", "D5-75", "--correlation", 0)
    branch = branch_set("d", "gmpeModel", {"[Mine2030]\nslope = 0.02": 1}, f'applyToTectonicRegionType="{ACTIVE}"')
    (tmp_path / "tree.xml").write_text(logic_tree(branch))
    for words in (
        ("--duration-model", "Mine2030", "--model-option", "slope=0.02"),
        ("--duration-tree", tmp_path / "tree.xml"),
    ):
        done = cli(*asked, *words, "--format", "json")
        assert done.status == 0, done.err
        assert json.loads(done.out)[0]["p50"] == pytest.approx(expected, rel=0.005)
    own_job = one_quake(tmp_path / "job", "[Mine2030]\nslope = 0.02", {"RSD575": LEVELS})
    np.testing.assert_allclose(
        hazdur.jobs.run(own_job)["hazard"]["poe"].values.ravel(), own_poe(slope=0.02), rtol=0.005
    )
    assert hazdur.jobs.disaggregate(own_job, level=5)["poe"].item() == pytest.approx(own_poe(slope=0.02)[1], rel=0.005)


def test_the_engine_follows_a_class_that_is_defined_again_and_keeps_its_own_names():
    for _ in range(2):
        cls = hazdur.register(mine())
        gsim = valid.gsim("Mine2030")
        assert type(gsim.floored.model) is cls and pickle.loads(pickle.dumps(gsim)).floored.model is gsim.floored.model
    hazdur.register(mine("BooreAtkinson2008"))
    with pytest.raises(HazdurError, match="the engine already has a GSIM called BooreAtkinson2008"):
        valid.gsim("BooreAtkinson2008")


SCRIPT = """
import json, os, sys

if __name__ == "__main__":
    import hazdur, lab
    from hazdur.calculator import workers

    lab.OFFSET = 4.0  # which the file does not say
    parent, plain = os.getpid(), lab.Mine2030.evaluate

    def evaluate(self, values, channel):
        if os.getpid() != parent:
            open(f"in_worker_{os.getppid() == parent}_{os.environ['STEP']}", "w").close()
        return plain(self, values, channel)

    cls = hazdur.register(type("Local", (lab.Mine2030,), {"evaluate": evaluate}))
    os.environ["STEP"] = "engine"
    poe = hazdur.jobs.run("own/job.ini", engine=True)["hazard"]["poe"].values[0].ravel().tolist()

    os.environ["STEP"] = "task"
    from hazdur.plugin import gsims
    floored = gsims.gsim_of(type("Unregistered", (cls,), {})(slope=0.02), {}).floored
    values = {"magnitude": 6.0, "rupture_distance": 10.0}
    with workers.watched() as watch:
        done = workers.spread(lab.median_in_worker, lambda _: (floored, values), 2, "", watch, serial=False)
        print(json.dumps([poe, [float(median) for _, median in done]]))
"""


def import_path(folder):
    """A PYTHONPATH that starts with the folder. Under PYTHONSAFEPATH, not even a script there finds its neighbours."""
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


def test_spawned_workers_use_the_model_as_it_is_in_the_users_process(tmp_path):
    in_worker = "\ndef median_in_worker(floored, values):\n    return floored.model.evaluate(values, None)[0]\n"
    (tmp_path / "lab.py").write_text(MODULE + in_worker)
    (tmp_path / "script.py").write_text(SCRIPT)
    quakes = [(MAGNITUDE, RATE / 2)]
    sources = point("a", quakes=quakes) + point("b", quakes=quakes)
    make_job(tmp_path / "own", "Local", sources, sites="0 0.1", levels={"RSD575": LEVELS}, concurrent_tasks=4)
    variables = environment(OQ_DISTRIBUTE="processpool", PYTHONPATH=import_path(tmp_path))
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    poe, medians = json.loads(done.stdout)
    np.testing.assert_allclose(poe, own_poe(offset=4.0), rtol=0.005)
    assert medians == pytest.approx([own_median(6, 10, slope=0.02, offset=4.0)] * 2)
    assert {file.name for file in tmp_path.glob("in_worker*")} == {"in_worker_True_engine", "in_worker_True_task"}


def test_stock_oq_takes_it_from_the_import_path(tmp_path):
    (tmp_path / "lab.py").write_text("import hazdur.plugin\n" + MODULE)  # the plugin loads before the class exists
    job = one_quake(tmp_path / "job", "[Mine2030]\nln_shift = 0.5", {"RSD575": LEVELS})
    stock_oq(job, tmp_path / "out", OQ_IMPORT_PATH="lab:hazdur.plugin", PYTHONPATH=import_path(tmp_path))
    curve = pd.read_csv(next((tmp_path / "out").glob("hazard_curve-mean*.csv")), comment="#")
    np.testing.assert_allclose(curve.filter(like="poe").values.ravel(), own_poe(offset=4.0), rtol=0.005)
