"""A user's model is found by name: through `hazdur.register`, OQ_IMPORT_PATH or an entry point."""

import io
import math
import sys
from dataclasses import dataclass

import pandas as pd
import pytest
from ownkit import MODULE, own_median

import hazdur
from hazdur import HazdurError
from hazdur.models.model import user_models
from hazdur.models.registry import MODELS

SCENARIO = ("--model", "mine2030", "--magnitude", 7, "--rupture-distance", 20, "--format", "csv")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder on the path, whose modules are forgotten afterwards."""

    def forget():
        user_models._imported.cache_clear()
        user_models._entry_modules.cache_clear()
        for name in [name for name in sys.modules if name.startswith("lab")]:
            del sys.modules[name]

    forget()
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    forget()


def installed(folder, entry):
    record = folder / "lab-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: lab\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[hazdur.models]\nmine = {entry}\n")


def table(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out))


@pytest.mark.parametrize("way", ["register", "module", "package", "lab:Mine2030", "lab"])
def test_each_way_brings_a_model_to_the_commands(way, folder, monkeypatch, cli):
    if way == "package":
        (folder / "lab").mkdir()
        (folder / "lab" / "__init__.py").touch()
    (folder / ("lab/mine.py" if way == "package" else "lab.py")).write_text(MODULE)
    if way == "register":
        cls = __import__("lab").Mine2030
        assert cli("predict", *SCENARIO).status == 2
        assert hazdur.register(cls) is cls
    elif way in ("module", "package"):
        monkeypatch.setenv("OQ_IMPORT_PATH", "hazdur.plugin:lab")
    else:
        installed(folder, way)

    assert table(cli("predict", *SCENARIO))["median"].item() == pytest.approx(own_median(7, 20), rel=1e-4)
    assert "Mine2030" in set(table(cli("models", "--format", "csv"))["model"])
    assert "_Helper" not in MODELS


def test_it_reaches_sampling_comparing_and_residuals(folder, monkeypatch, cli):
    (folder / "lab.py").write_text(MODULE)
    monkeypatch.setenv("OQ_IMPORT_PATH", "lab")
    draws = table(cli("sample", *SCENARIO, "-n", 1024, "--method", "sobol", "--seed", 1))
    assert draws["duration"].median() == pytest.approx(own_median(7, 20), rel=0.01)
    against = ("--against", "magnitude", "--span", "5,8", "--rupture-distance", 20, "-o", folder / "c.png")
    assert cli("compare", "--model", "Mine2030", *against).status == 0
    rows = "".join(f"{m},{r},{own_median(m, r) * math.exp(0.2)}\n" for m, r in ((6, 10), (7, 30), (6.5, 50)))
    (folder / "f.csv").write_text("mag,rrup_km,d575_s\n" + rows)
    assert cli("residuals", folder / "f.csv", "--model", "Mine2030", "-o", folder / "out").status == 0
    assert pd.read_csv(folder / "out" / "scores.csv")["ln_residual"].values == pytest.approx(0.2, abs=1e-4)


def test_it_has_the_shift_and_the_factor_and_not_its_parents_name_in_jobs():
    @hazdur.register
    @dataclass(frozen=True, kw_only=True)
    class Regional(hazdur.AfshariStewart2016):
        pass

    scenario = {"magnitude": 7, "rupture_distance": 20, "vs30": 400}
    shifted = MODELS["Regional"](ln_shift=0.3).predict(**scenario).median
    assert shifted.item() == pytest.approx(hazdur.AfshariStewart2016().predict(**scenario).median * math.exp(0.3))
    assert Regional.gsim_name is None


def test_a_class_that_is_defined_again_replaces_the_earlier_one_but_no_other():
    def define(**members):
        return type("Regional", (hazdur.KemptonStewart2006,), members)

    hazdur.register(define())
    again = hazdur.register(define())
    assert MODELS["Regional"] is again
    with pytest.raises(HazdurError, match=r"elsewhere\.Regional has the name of"):
        hazdur.register(define(__module__="elsewhere"))


@pytest.mark.parametrize(
    ("name", "members", "words"),
    [
        ("AfshariStewart2016", {}, "rename the class"),
        ("afshari_stewart_2016", {}, "rename the class"),
        ("BommerEtAl2009RSD", {}, "rename the class"),
        ("Typo", {"inputs": ("magnitude", "rupture_distance", "vs_30")}, "did you mean 'vs30'"),
        ("Short", {"inputs": ("magnitude", "vs30")}, "reads rupture_distance, which is not among its inputs"),
        ("Early", {"__annotations__": {"stress": float}, "stress": 100.0}, "not yet a dataclass"),
    ],
)
def test_a_model_that_could_mislead_is_refused(name, members, words):
    before = dict(MODELS)
    with pytest.raises(HazdurError, match=words):
        hazdur.register(type(name, (hazdur.KemptonStewart2006,), members))
    assert dict(MODELS) == before


@pytest.mark.parametrize(
    ("given", "words"),
    [(hazdur.KemptonStewart2006(), "not an object"), (dict, "not a subclass"), (hazdur.models.model.Model, "lacks")],
)
def test_only_a_whole_model_class_is_registered(given, words):
    with pytest.raises(HazdurError, match=words):
        hazdur.register(given)


@pytest.mark.parametrize(("text", "words"), [(None, "PYTHONPATH"), ("1 / 0", "ZeroDivisionError")])
def test_a_module_that_cannot_be_imported_is_one_line(text, words, folder, monkeypatch, cli):
    if text:
        (folder / "lab.py").write_text(text)
    monkeypatch.setenv("OQ_IMPORT_PATH", "lab")
    done = cli("predict", *SCENARIO)
    assert done.status == 2 and done.err.startswith("error: OQ_IMPORT_PATH names lab") and words in done.err


@pytest.mark.parametrize("entry", ["lab_gone", "lab:Gone", "lab:np"])
def test_a_broken_package_is_named_and_stops_nothing_else(entry, folder, cli):
    (folder / "lab.py").write_text(MODULE)
    installed(folder, entry)
    done = cli("models", "KemptonStewart2006")
    assert done.status == 0 and f"the entry point mine = {entry} is left out" in done.err
