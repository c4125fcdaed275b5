"""Names that load on first use are still visible to editors."""

import ast
from importlib import import_module
from pathlib import Path

import pytest

import hazdur


@pytest.mark.parametrize("name", ["hazdur", "hazdur.hazard", "hazdur.jobs"])
def test_type_checkers_see_every_lazy_name_and_no_catch_all(name):
    package = import_module(name)
    tree = ast.parse(Path(package.__file__).read_text())
    [for_checkers] = [node for node in tree.body if isinstance(node, ast.If)]
    seen = {alias.asname: line.module for line in for_checkers.body for alias in line.names}
    assert seen.items() >= package._HOMES.items()
    assert seen.keys() == set(dir(package)) - {"__version__"}


def test_dir_shows_the_subpackages():
    assert {"hazard", "jobs", "plots", "sampling", "AfshariStewart2016"} <= set(dir(hazdur))


def test_every_public_subpackage_is_an_attribute_before_anything_has_imported_it(monkeypatch):
    for name in ("distributions", "hazard", "jobs", "models", "plots", "plugin", "sampling", "usgs"):
        package = import_module(f"hazdur.{name}")
        monkeypatch.delitem(vars(hazdur), name)
        assert getattr(hazdur, name) is package
