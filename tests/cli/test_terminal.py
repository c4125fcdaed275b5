"""What a newcomer sees: the answer first, in 100 columns, with nothing lost."""

import io
import re
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from jobkit import ACTIVE, make_job, make_scenario, point

from hazdur import HazdurError, HazdurWarning, jobs
from hazdur.base.errors import MinorWarning
from hazdur.cli import _application, layout, main
from hazdur.cli.output import print_table

LEVELS = {"PGA": [0.01, 0.1, 1.0]}
BOORE = "[BooreAtkinson2008]"
DESIGN = ["--given", "PGA", "--return-period", "475", "--duration", "D5-75"]
SCENARIO = "--magnitude 6,7 --rupture-distance 20,400 --vs30 400 --duration D5-75 --duration-tree standard"
LONG = "a very long name, as for the eastern abutment of the second bridge over the river"


def widest(done):
    return max(map(len, (done.out + done.wrapped).splitlines()))


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A folder with jobs of many regions and long names, a record and a flatfile."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HAZDUR_CACHE", "ruptures")
    regions = {f"{ACTIVE} of {LONG}, number {k}": point(f"p{k}", f"0.0{k} 0") for k in range(4)}
    table = "lon,lat,vs30,name\n" + "".join(f'0,0.{k},{k}00,"{LONG} {k}"\n' for k in (3, 4))
    named = {"files": {"s.csv": table}, "sites": None, "site_model_file": "s.csv", "reference_vs30_value": None}
    make_job("amplitude", BOORE, regions, levels=LEVELS, **named)
    make_job("duration", sources=regions, **named)
    make_scenario("scenario", count=20)
    random = np.random.default_rng(1)
    np.savetxt(f"{LONG}.txt", 0.1 * random.normal(size=1500) * np.hanning(1500))
    rows = {"event": np.arange(20) // 5, "magnitude": 6, "rrup": 30, "vs30": 400, "d5_75": random.uniform(4, 9, 20)}
    pd.DataFrame(rows).to_csv("flatfile.csv", index=False)


def test_no_help_passes_100_columns(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    commands = [command.name for command in _application().registered_commands]
    for words in (["--help"], *([name, "--help"] for name in commands)):
        assert widest(cli(*words)) <= 100, words


@pytest.mark.usefixtures("here")
def test_no_output_passes_100_columns(cli, monkeypatch):
    periods = ",".join(map(str, np.geomspace(0.1, 3, 20).round(2)))
    for status, words in [
        (0, ["conditional", "amplitude", *DESIGN, "--duration-tree", "standard", "--tree-samples", "16"]),
        (0, ["conditional", "amplitude", *DESIGN, "--periods", periods, "--site=0,0.3", "-o", "t", "--no-figures"]),
        (2, ["conditional", "amplitude", *DESIGN, "--duration-model", f"{LONG}=AfshariStewart2016"]),
        (0, ["disagg", "duration", "--level", "10"]),
        (0, ["disagg", "duration", "--level", "10", "--site=0,0.3", "--verbose"]),
        (0, ["run", "duration", "--floors", "V,VI,VII,VIII", "-o", "maps", "--no-figures"]),
        (0, ["run", "scenario", "--site=0,0.1"]),
        (0, ["predict", *SCENARIO.split(), "--quantiles", "0.01,0.05,0.1,0.25,0.75,0.9,0.99", "--exceed", "5,10"]),
        (0, ["sample", *SCENARIO.split(), "-n", "2"]),
        (0, ["sample", *SCENARIO.split(), "-n", "4", "--epistemic", "3", "-o", "draws.nc"]),
        (0, ["measure", f"{LONG}.txt", "--dt", "0.02", "--units", "g", "--periods", periods]),
        (0, ["residuals", "flatfile.csv", "--duration", "D5-75"]),
        (0, ["example", "made-up-catalogue", "c"]),
        (0, ["select", "t", "c/made-up-catalogue.csv", "-n", "3"]),
        (0, ["example", "los-angeles-amplitude"]),
        *((0, line.split()) for line in ("models", "models --rows", "tree", "cache")),
    ]:
        done = cli(*words)
        assert (done.status, widest(done) <= 100) == (status, True), done.out + done.wrapped
    monkeypatch.setenv("COLUMNS", "300")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)  # in a pipe, each example keeps to one line
    assert widest(cli("example")) <= 100


def test_a_wide_table_keeps_every_cell_and_says_a_constant_once(capsys):
    table = pd.DataFrame({"name": ["\u795e\u6238" * 20, LONG], "units": "s"})
    table = table.assign(**{f"column_{k}": [1000 + k, 2000 + k] for k in range(20)})
    print_table(table, once=["units"])
    text = capsys.readouterr().out
    assert max(len(line) + len(re.findall("[\u795e\u6238]", line)) for line in text.splitlines()) <= 100
    assert (text.count("units"), text.splitlines()[0]) == (1, "units: s")
    assert sorted(map(int, re.findall(r"\b\d{4}\b", text))) == sorted(table.filter(like="column").to_numpy().ravel())


def test_a_narrow_terminal_gets_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert 70 < max(map(len, layout.wrapped(LONG * 5).splitlines())) <= 80


def test_the_answer_comes_before_its_warnings_and_agrees_with_the_csv(tmp_path, monkeypatch, cli):
    words = ["conditional", str(make_job(tmp_path, BOORE, point(quakes=[(8.5, 0.01)]), levels=LEVELS)), *DESIGN]
    words.append("--site=0,0.1")
    [row] = pd.read_csv(io.StringIO(cli(*words, "--format", "csv").out)).query("region == 'all'").itertuples()
    screen = io.StringIO()
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(sys, "stderr", screen)
    main(words)
    first = " ".join(screen.getvalue().split("\n\n")[0].split())
    assert first.startswith("At site 0") and f"PGA = {row.level:.3g} g" in first and f"is {row.p50:.3g} s." in first
    assert "\nwarning: 100% of the hazard comes from outside" in screen.getvalue()


def test_verbose_shows_as_many_notes_as_were_counted_and_a_doubt_always_shows(tmp_path, monkeypatch, cli):
    disaggregate = jobs.disaggregate

    def with_remarks(**asked):
        warnings.warn("a detail", MinorWarning, stacklevel=1)
        warnings.warn("a doubt", HazdurWarning, stacklevel=1)
        return disaggregate(**asked)

    monkeypatch.setattr(jobs, "disaggregate", with_remarks)
    words = ["disagg", make_job(tmp_path, sites="0 0.1"), "--level", 10, "--no-cache"]
    brief, whole = cli(*words), cli(*words, "--verbose")
    assert "warning: a doubt" in brief.err and "a detail" not in brief.err and brief.out == whole.out
    hidden = ["note: a detail", "fast path: 3 ruptures", "Truncation level: none"]
    assert "--verbose shows 3 more notes" in brief.err
    assert all(text in whole.err and text not in brief.err for text in hidden)


def test_without_tables_and_figures_only_the_netcdf_file_is_written(tmp_path, cli):
    done = cli("run", make_job(tmp_path), "-o", tmp_path / "out", "--no-tables", "--no-figures", "--cores", 1)
    assert (done.status, [file.name for file in (tmp_path / "out").glob("[!.]*")]) == (0, ["hazard.nc"])


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_cores_holds_for_one_run(tmp_path, monkeypatch):
    from openquake.baselib import parallel

    from hazdur.calculator import workers

    monkeypatch.setattr(parallel, "num_cores", 8)
    monkeypatch.setattr(parallel, "tot_cores", 8)
    monkeypatch.setenv("OQ_DISTRIBUTE", "processpool")
    seen, cores = set(), workers.cores
    monkeypatch.setattr(workers, "cores", lambda: seen.add(cores()) or 1)
    jobs.run(make_job(tmp_path), cores=3)
    assert (seen, parallel.num_cores) == ({3}, 8)
    with pytest.raises(HazdurError, match="cores is 0"):
        jobs.run(tmp_path, cores=0)


def test_help_is_in_groups(cli):
    def groups(*words):
        return dict(re.findall(r"(?m)^(\S.*):\n((?:  .*\n)+)", cli(*words, "--help").out))

    assert re.findall(r"(?m)^  (\S+)", groups()["Design for a site"]) == [
        "conditional",
        "select",
        "check-suite",
        "risk",
    ]
    of_job = groups("conditional")
    assert list(of_job)[:2] == ["Arguments", "What is asked"] and "--given" in of_job["What is asked"]
    assert "--cores" in of_job["The site, and how the job is run"] and "--no-tables" in of_job["Output"]
