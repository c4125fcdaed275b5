"""`--help` at 80 columns."""

import inspect
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from hazdur.cli import commands

MODULES = sorted(path.stem for path in Path(commands.__path__[0]).glob("[a-z]*.py"))


@pytest.fixture(autouse=True)
def _narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def docstring(module):
    return inspect.getdoc(import_module(f"{commands.__name__}.{module}").command)


def test_the_list_of_commands_has_whole_sentences(cli):
    text = " ".join(cli("--help").out.split())
    for module in MODULES:
        sentence = " ".join(docstring(module).split()).split(". ")[0]
        assert f" {module.replace('_', '-')} {sentence}." in text


@pytest.mark.parametrize("module", MODULES)
def test_help_fits_and_its_example_can_be_pasted(cli, module):
    text = cli(module.replace("_", "-"), "--help").out
    assert max(map(len, text.splitlines())) <= 80
    shown, written = (re.search(r"Example:(.*?)(\n\n|$)", own, re.S)[1] for own in (text, docstring(module)))
    pasted = shown.replace("\\\n", "")
    assert "\n" not in pasted and shlex.split(pasted) == shlex.split(written)
