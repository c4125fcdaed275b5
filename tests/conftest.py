import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from hazdur.cli import main
from hazdur.models.registry import MODELS

ROOT = Path(__file__).parents[1]

# The engine keeps its database and calculations under the home folder; the tests get one of their own.
os.environ.setdefault("MPLCONFIGDIR", str(Path.home() / ".cache" / "matplotlib"))
_HOME = tempfile.TemporaryDirectory(prefix="hazdur-tests-")
os.environ.update(HOME=_HOME.name, OQ_DATADIR=f"{_HOME.name}/oqdata", OQ_DISTRIBUTE="no")
os.environ["CI"] = "true"  # or `oq` asks the network for its latest version
os.environ["HAZDUR_CACHE"] = f"{_HOME.name}/ruptures"
os.environ.pop("HAZDUR_CACHE_GB", None)
Path(os.environ["OQ_DATADIR"]).mkdir()

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def cache_folder(monkeypatch):
    """Each test starts with an empty cache of ruptures, so that none depends on those before it."""
    with tempfile.TemporaryDirectory(dir=_HOME.name) as parent:
        monkeypatch.setenv("HAZDUR_CACHE", f"{parent}/ruptures")
        yield Path(parent) / "ruptures"


@pytest.fixture(scope="session")
def data():
    """The public data that may not be committed."""
    folder = Path(os.environ.get("HAZDUR_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data is absent; set HAZDUR_DATA to its folder")
    return folder


@pytest.fixture(params=["own evaluation", "other implementations"])
def model_checks(request):
    """A folder of the models' check values: those worked out from the papers' formulas, or all in the public data."""
    if request.param == "own evaluation":
        return ROOT / "tests" / "reference" / "model_checks"
    return request.getfixturevalue("data") / "model_checks"


@pytest.fixture(autouse=True)
def only_shipped_models(monkeypatch):
    """No test sees a model that another has registered."""
    yield
    monkeypatch.undo()  # or a path that the test set would bring its models back
    MODELS.forget_own()
    if own_models := sys.modules.get("hazdur.plugin.gsims"):
        own_models.update_engine()


@pytest.fixture
def cli(capsys):
    """Run a hazdur command in this process. In `err` each message is one line again; `wrapped` is as it was said."""

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err.replace("\n  ", " "), wrapped=err)

    return run


def pytest_configure():
    """With UNCOMPILED_ENGINE set, the engine's kernels stay plain Python, which saves its two minutes of compiling."""
    if os.environ.get("UNCOMPILED_ENGINE"):
        with mock.patch("numba.config.DISABLE_JIT", True):
            import_module("openquake.calculators.base")


def pytest_unconfigure():
    _HOME.cleanup()
