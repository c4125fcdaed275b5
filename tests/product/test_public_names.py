"""Public names load on first use."""

import pkgutil
from importlib import import_module

import pytest

import hazdur


@pytest.mark.parametrize("name", ["hazdur", "hazdur.hazard", "hazdur.jobs", "hazdur.sampling", "hazdur.usgs"])
def test_no_module_hides_a_public_name(name):
    package = import_module(name)
    assert package.__all__
    assert not {module.name for module in pkgutil.iter_modules(package.__path__)} & set(package.__all__)
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        _ = package.nothing


def test_dir_shows_the_subpackages():
    assert {"hazard", "jobs", "plots", "sampling", "AfshariStewart2016"} <= set(dir(hazdur))


def test_every_public_subpackage_is_an_attribute_before_anything_has_imported_it(monkeypatch):
    for name in ("distributions", "hazard", "jobs", "models", "plots", "plugin", "sampling", "usgs"):
        package = import_module(f"hazdur.{name}")
        monkeypatch.delitem(vars(hazdur), name)
        assert getattr(hazdur, name) is package
