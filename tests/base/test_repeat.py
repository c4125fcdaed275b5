"""The recorded command and call ask for just what was asked."""

import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import typer
import xarray as xr

from hazdur.base.repeat import repeat_attrs
from hazdur.cli.options import asks
from hazdur.design.request import DesignRequest
from hazdur.hazard.request import HazardRequest
from hazdur.suites.request import SelectRequest

SLAB = "Subduction IntraSlab"
REQUESTS = [
    DesignRequest(Path("my job/job.ini"), ["PGA", "SA(1.0)"], return_period=[1, 475.0], site=(-118.25, 34.05)),
    DesignRequest(Path("job.ini"), "PGA", periods=np.array([10, 0.5]), correlation=-0.4, cache=False, joint=True),
    DesignRequest(Path("job.ini"), "PGA", duration_model={"*": "A", SLAB: {"B": 0.4, "C": 0.6}}, quantiles=[0.5]),
    DesignRequest(Path("job.ini"), "PGA", duration=["D5-75"], model_options={"ln_shift": 0.1, SLAB: {"region": "x"}}),
    HazardRequest(Path("job.ini"), return_periods=[475, 2475], min_shaking="PGA=0.1"),
    SelectRequest(Path("target"), [Path("a.csv"), Path("it's.csv")], n=7, magnitude=(6, 8), weights={"SA(0.2)": 3}),
]


def typed(kind, line):
    """The request that a command makes of a line."""
    made = []

    def command(asked, output: str = typer.Option("", "-o")):
        made.append(kind(**asked))

    app = typer.Typer()
    app.command()(asks(kind)(command))
    app(shlex.split(line.replace("\\\n", ""))[2:], standalone_mode=False)
    return made[0]


def plain(request):
    return {name: np.asarray(value).tolist() for name, value in vars(request).items()}


@pytest.mark.parametrize("asked", REQUESTS)
def test_the_command_and_the_call_make_the_same_request(asked):
    attrs = repeat_attrs(asked, "command", "function", "writer")
    assert plain(typed(type(asked), attrs["command_line"])) == plain(asked)
    names = {"hazdur": SimpleNamespace(function=type(asked), writer=lambda *_: None)}
    exec(attrs["python_call"].removeprefix("import hazdur"), names)
    assert repeat_attrs(names["result"], "command", "function", "writer") == attrs


def test_defaults_are_left_out_and_a_fresh_seed_is_put_in():
    attrs = repeat_attrs(DesignRequest("job.ini", "SA(1.0)", draws=3), "conditional", "f", "w", seed=12)
    assert attrs["command_line"] == "hazdur conditional job.ini --given 'SA(1.0)' --draws 3 --seed 12 -o repeated"


def test_an_object_in_memory_is_named_and_has_no_command():
    attrs = repeat_attrs(SelectRequest(xr.Dataset(), "a.csv", n=7), "select", "select", "write_suite")
    assert "target=target,  # the object that was given" in attrs["python_call"]
    assert "command_line" not in attrs
