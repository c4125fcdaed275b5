"""The manual's examples run, page by page in an empty folder, and print what the page shows.

`make docs` checks the links and anchors.
"""

import csv
import re
import shlex

import pytest
import typer
from docskit import PAGES, ROOT, examples, first_missing, run

import hazdur
from hazdur.cli import _application
from hazdur.models.registry import MODELS


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_examples_print_what_the_page_shows(name, tmp_path, monkeypatch, cli, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    namespace, faults = {}, []
    for example in examples(name):
        printed = run(example, namespace, cli, capsys)
        if printed.strip() and not example.shown:
            faults.append(f"{example.code}needs a text block after it, with some of what it prints:\n{printed}")
        elif line := first_missing(example.shown, printed):
            faults.append(f"{example.code}does not print\n{line}\nbut\n{printed}")
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)


@pytest.mark.parametrize(
    ("shown", "printed", "agree"),
    [
        ("median 7.52 s", "median   7.53 s", True),
        ("median 7.52 s", "median 7.54 s", False),
        ("median 7.52 s", "mean 7.52 s", False),
        ("rate 4.04e-04", "rate 4.05e-04", True),
        ("rate 4.04e-04", "rate 4.04e-03", False),
        ("p95 19", "p95 19.01", True),
        ("p95 7.5", "p95 7.59", False),
        ("-0.44", "0.44", False),
        ("D5-75 of 11 records", "D5-75 of 12 records", False),
        ("a\n...\nc", "a\nb\nc", True),
        ("c\na", "a\nb\nc", False),
        ("all 7.5 ...", "all 7.6 29.0", True),
        ("all 7.5 ...", "all 7.9 29.0", False),
        ("all 7.5", "all 7.5 29.0", False),
    ],
)
def test_only_the_last_digit_may_differ(shown, printed, agree):
    assert (first_missing(shown, printed) is None) == agree


@pytest.mark.parametrize("name", PAGES)
def test_commands_that_are_not_run_have_real_options(name):
    commands = typer.main.get_command(_application()).commands
    text = PAGES[name].read_text("utf-8").replace("\\\n", " ")
    for command, rest in re.findall(r"(?m)^hazdur ([a-z-]+) (.*--.*)", text):
        known = {option for one in commands[command].params for option in (*one.opts, *one.secondary_opts)}
        assert {word.partition("=")[0] for word in shlex.split(rest) if word.startswith("--")} <= known


def test_every_page_that_the_code_names_exists():
    for source in (*ROOT.glob("hazdur/**/*.py"), *ROOT.glob("benchmarks/*.py"), *ROOT.glob("studies/*.py")):
        for page in re.findall(r"docs/[\w/-]+\.(?:md|csv)", source.read_text("utf-8")):
            assert (ROOT / page).exists(), f"{source} names {page}"


def test_every_model_has_its_equations():
    headings = " ".join(re.findall(r"(?m)^#+ (.*)", PAGES["equations.md"].read_text("utf-8")))
    assert set(MODELS) <= set(re.findall(r"\w+", headings))


def test_every_noted_row_is_listed():
    with (ROOT / "docs" / "tables" / "coefficient-rows.csv").open(encoding="utf-8") as file:
        listed = {tuple(row[1:]) for row in csv.reader(file)}
    for layout in (layout for model in MODELS.values() for layout in model.layouts):
        for (first, second, *_), row in ((key, row) for key, row in layout.shipped.items() if row.note):
            assert (str(first), f"{second:g}", row.status, row.note.partition(": ")[2]) in listed


def test_the_citation_is_of_this_version():
    assert f"\nversion: {hazdur.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
