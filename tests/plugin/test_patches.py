"""The patched engine is called as the plain one is, and an engine that is too new is refused."""

import functools
import inspect
import subprocess
import sys
from importlib import import_module

import pytest
from jobkit import environment, make_job
from openquake import baselib
from openquake.commonlib import readinput
from openquake.hazardlib import contexts, geo, source_reader
from openquake.hazardlib.source import MultiFaultSource

from hazdur import HazdurError, HazdurWarning
from hazdur.plugin import patches, shortcuts, versions
from hazdur.plugin.patches import standing_in


@pytest.mark.parametrize("hook", patches.HOOKS, ids=lambda hook: hook.name)
def test_every_patch_takes_the_engines_parameter_names(hook):
    patched = functools.reduce(getattr, hook.name.split("."), import_module(hook.module))
    engines = inspect.signature(patched.__wrapped__).parameters
    assert patched.__code__ is standing_in(len, len).__code__ and inspect.signature(patched).parameters == engines

    received = standing_in(patched.__wrapped__, lambda *by_position: by_position)
    assert received(**{name: name for name in reversed(engines)}) == tuple(engines)
    required = {name: name for name, parameter in engines.items() if parameter.default is parameter.empty}
    assert received(**required) == tuple(required.get(name, own.default) for name, own in engines.items())
    inspect.signature(hook.wrapper).bind("the original", *engines)


def test_the_engines_readers_take_keywords(tmp_path):
    oq = readinput.get_oqparam(str(make_job(tmp_path)))
    assert len(readinput.get_composite_source_model(oq, dstore=None).get_sources()) == 1
    assert readinput.get_gsim_lt(oqparam=oq).get_num_paths() == 1


def test_a_keyword_reaches_the_correction(tmp_path):
    job = make_job(tmp_path, gsim_logic_tree_file=None, gsim="NovikovaTrifunac1994")
    oq, regions = readinput.get_oqparam(str(job)), ["Active Shallow Crust", "Volcanic"]
    assert list(readinput.get_gsim_lt(oq, trts=regions).values) == regions


def test_the_short_cuts_take_the_engines_parameter_names():
    def signatures():
        functions = (
            source_reader.read_source_model,
            MultiFaultSource.__init__,
            geo.SimpleFaultSurface.from_fault_data,
            geo.ComplexFaultSurface.from_fault_data,
        )
        return [list(inspect.signature(function).parameters) for function in functions]

    engines = signatures()
    with shortcuts.quick_reading({}):
        assert signatures() == engines
        trace = geo.Line([geo.Point(0, 0), geo.Point(0.2, 0)])
        surface = geo.SimpleFaultSurface.from_fault_data(**dict(zip(engines[2], (trace, 0, 10, 90, 5), strict=False)))
    assert surface.get_width() == pytest.approx(10)


@pytest.mark.parametrize("version", ["3.27.0", "3.27.0-git5f3a1c", "3.27.0.dev1", "3.100.0", "4.0.0"])
def test_a_newer_minor_version_is_refused_unless_the_user_insists(version, monkeypatch):
    monkeypatch.setattr(baselib, "__version__", version)
    monkeypatch.setenv("HAZDUR_ALLOW_UNTRIED_ENGINE", "0")
    with pytest.raises(HazdurError, match="HAZDUR_ALLOW_UNTRIED_ENGINE=1"):
        versions.check_engine_version()
    monkeypatch.setenv("HAZDUR_ALLOW_UNTRIED_ENGINE", "1")
    with pytest.warns(HazdurWarning, match=f"not {version}; check a known result"):
        versions.check_engine_version()


@pytest.mark.parametrize("version", ["3.26.9", "3.25.0", "3.9.0"])
def test_any_other_untried_version_is_warned_of(version, monkeypatch):
    monkeypatch.setattr(baselib, "__version__", version)
    with pytest.warns(HazdurWarning, match=f"not {version}"):
        versions.check_engine_version()


def test_a_command_refuses_a_newer_engine_in_one_line(tmp_path):
    code = (
        "from openquake import baselib; baselib.__version__ = '3.27.0'; from hazdur.cli import main; "
        f"raise SystemExit(main(['run', {str(make_job(tmp_path))!r}, '--site=0,0']))"
    )
    done = subprocess.run([sys.executable, "-c", code], env=environment(), capture_output=True, text=True)
    [line] = done.stderr.replace("\n  ", " ").splitlines()
    assert done.returncode == 2 and "not 3.27.0" in line


@pytest.mark.parametrize("changed", [None, lambda self, contexts: None, lambda self, ctx, another: None])
def test_a_hook_that_is_gone_or_has_changed_stops_the_import(changed, monkeypatch):
    monkeypatch.setattr(contexts.ContextMaker, "_gen_poes", changed)
    monkeypatch.delattr("openquake.hazardlib.imt.DUR")  # by which the plugin knows that it is in place
    before = readinput.get_gsim_lt
    with pytest.raises(HazdurError, match=r"lacks the hook openquake\.hazardlib\.contexts\.ContextMaker\._gen_poes"):
        patches.install()
    assert readinput.get_gsim_lt is before


def test_a_short_cut_is_refused_if_the_engine_has_changed_its_parameters(monkeypatch):
    monkeypatch.setattr(geo.ComplexFaultSurface, "from_fault_data", lambda edges, spacing, tolerance: None)
    with pytest.raises(HazdurError, match=r"lacks the hook .*ComplexFaultSurface"), shortcuts.quick_reading({}):
        pass
