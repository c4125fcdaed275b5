"""Every public function, class and method explains its parameters and its result, and siblings share their names."""

import inspect
import re
from importlib import import_module

import pytest

import hazdur
from hazdur.models.model import Model, SignificantDuration
from hazdur.models.prediction.inputs import INPUTS
from hazdur.records.compute import MeasuredRecords
from hazdur.records.residuals.compute import RecordResiduals
from hazdur.suites.result import Suite

PACKAGES = ["hazdur", *(f"hazdur.{name}" for name in ("hazard", "jobs", "plots", "plugin", "sampling", "usgs"))]
UNITS = {name: spec.unit for name, spec in INPUTS.items() if spec.unit}
UNITS |= {"dt": "s", "start": "s", "end": "s", "periods": "s", "period_range": "s", "threshold": "g"}
UNITS |= {"frequency": "Hz", "band_pass": "Hz", "site_range": "km", "spacing": "km", "default_vs30": "m/s"}
UNITS |= {"return_period": "years", "return_periods": "years", "investigation_time": "years", "bbox": "degrees"}


def public():
    """Each public callable by name, with the docstrings that may explain it: its own, and those that it overrides."""
    named = {cls.__name__: cls for cls in (Model, SignificantDuration, Suite, MeasuredRecords, RecordResiduals)}
    for package in map(import_module, PACKAGES):
        named |= {name: getattr(package, name) for name in package.__all__}
    for name, value in named.items():
        if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
            continue
        yield name, value, [value.__doc__]
        for member, method in inspect.getmembers(value, inspect.isroutine) if inspect.isclass(value) else ():
            if callable(method) and not member.startswith("_"):
                docs = [getattr(parent, member).__doc__ for parent in value.__mro__ if hasattr(parent, member)]
                yield f"{name}.{member}", method, docs


def entries(docstring):
    """What a docstring says of each parameter, or of each attribute."""
    section = re.search(r"^(?:Parameters|Attributes):\n((?: .*\n?)+)", inspect.cleandoc(docstring or ""), re.MULTILINE)
    return dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", section[1], re.MULTILINE)) if section else {}


def complaints(function, docstring):
    signature, said = inspect.signature(function), entries(docstring)
    names = [name for name in signature.parameters if name != "self"]
    found = [f"{name} is not explained" for name in names if name not in said]
    found += [f"{name} is no parameter" for name in said if name not in names]
    for name in said.keys() & UNITS.keys():
        if not re.search(rf"\b{UNITS[name]}\b|another name", said[name], re.IGNORECASE):
            found.append(f"{name} lacks its unit, {UNITS[name]}")
    if (
        not inspect.isclass(function)
        and signature.return_annotation is not None
        and "Returns:" not in (docstring or "")
    ):
        found.append("the result is not explained")
    return found


def test_every_public_signature_agrees_with_its_docstring():
    checked = {name: min((complaints(value, doc) for doc in docs), key=len) for name, value, docs in public()}
    assert {"conditional", "Prediction.sample", "LeeGreen2014.predict"} <= checked.keys()
    assert not [f"{name}: {'; '.join(found)}" for name, found in checked.items() if found]


def test_each_kind_of_gap_in_a_docstring_is_seen():
    def function(vs30, magnitude) -> float: ...

    assert complaints(function, "Words.\n\nParameters:\n    vs30: of the site.\n    gone: long ago.") == [
        "magnitude is not explained",
        "gone is no parameter",
        "vs30 lacks its unit, m/s",
        "the result is not explained",
    ]


@pytest.mark.parametrize(
    ("names", "functions"),
    [
        ("return_period return_periods", "run conditional disaggregate integrate"),
        ("model duration_model", "run conditional integrate residuals record_residuals predict_scenarios"),
        ("count n seed", "Prediction.sample sample sample_scenarios select"),
        ("path job", "run conditional disaggregate"),
        ("path", "write_results write_suite write_example write_site_model write_standard_tree open_result"),
        ("path", "read_records measure_records record_residuals"),
        ("duration_tree", "run conditional tree_model record_residuals predict_scenarios sample_scenarios"),
        ("quantiles", "conditional summarise Prediction.to_dataframe Prediction.fractiles predict_scenarios"),
    ],
)
def test_siblings_take_the_same_names(names, functions):
    by_name = {name: value for name, value, _ in public()}
    for function in functions.split():
        assert set(names.split()) <= inspect.signature(by_name[function]).parameters.keys(), function


def test_a_second_name_does_what_the_first_does_and_both_together_are_refused():
    model, ruptures = hazdur.NovikovaTrifunac1994(), {"rate": [0.05], "intensity": [7]}
    given = {"ruptures": ruptures, "levels": [5, 20, 80], "channels": [1.1]}
    first = hazdur.hazard.integrate(model, **given, return_periods=[100])
    assert first.identical(hazdur.hazard.integrate(duration_model=model, **given, return_period=100))
    with pytest.raises(hazdur.HazdurError, match="duration_model is another name for model"):
        hazdur.hazard.integrate(model, **given, duration_model=model)
    with pytest.raises(hazdur.HazdurError, match="return_period is another name"):
        hazdur.hazard.integrate(model, **given, return_period=100, return_periods=[475])
