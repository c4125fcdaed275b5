"""No command or public writer replaces or deletes its own input, and each can still renew its own earlier output."""

import os
import pkgutil
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from jobkit import ACTIVE, RUPTURE, branch_set, logic_tree, make_job, point
from records.samples import at2, quake, zipped
from usgs import samples as nshm

import hazdur
from hazdur import HazdurError
from hazdur.base import inputs
from hazdur.base.atomic import atomic_file
from hazdur.base.text import read_bytes
from hazdur.cli import commands, main

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
DESIGN = "--given SA(1.0) --return-period 475 --duration D5-75 --no-figures"
SCENARIO = "--magnitude 7 --vs30 400 --against rupture-distance --span 1,200"
JOB = "job/job.ini job/sources.xml job/gsims.xml job/sites.csv"
RECORDS = "records/a_h1.AT2 records/b_h2.AT2"
# A command, one of the files that it writes, and its inputs.
CASES = [
    ("run job --no-figures -o out", "out/hazard.nc", JOB),
    ("run job.zip --no-figures -o out", "out/hazard.nc", "job.zip"),
    (f"conditional job {DESIGN} --duration-tree tree.xml -o out", "out/conditional.csv", "job/sites.csv tree.xml"),
    ("disagg job --imt PGA --return-period 475 --no-figures -o out", "out/disaggregation.nc", JOB),
    ("risk job --given SA(1.71) --ida ida.csv --no-figures -o out", "out/risk.csv", "job/job.ini ida.csv"),
    ("tree --job job -o out/tree.xml", "out/tree.xml", JOB),
    ("site-model job --vs30 grid.csv -o out/sites.csv", "out/sites.csv", "job/job.ini job/sites.csv grid.csv"),
    ("plot target -o out/map.svg", "out/map.svg", "target/conditional.nc"),
    (f"compare {SCENARIO} --duration-tree tree.xml -o out/models.svg", "out/models.svg", "tree.xml"),
    ("sample --scenarios scenarios.csv -n 2 -o out/draws.csv", "out/draws.csv", "scenarios.csv"),
    (
        "sample --model AfshariStewart2016 --rupture rupture.xml --sites near.csv -n 2 -o out/draws.nc",
        "out/draws.nc",
        "rupture.xml near.csv",
    ),
    ("measure one --plot out", "out/c.AT2_90.png", "one/c.AT2"),
    ("residuals list.csv --duration D5-75 -o out", "out/summary.csv", f"list.csv {RECORDS}"),
    ("check-suite target list.csv -o out", "out/suite.csv", f"target/conditional.nc list.csv {RECORDS}"),
    ("check-suite target records.zip --plot out/suite.svg", "out/suite.svg", "records.zip"),
    ("select target records -n 2 --no-figures -o out", "out/suite.csv", f"target/conditional.nc {RECORDS}"),
    ("select target catalogue.csv -n 1 --no-figures -o out", "out/suite.csv", f"catalogue.csv {RECORDS}"),
    ("import-nshm model -o out", "out/import_report.txt", "model/Sets/set.xml model/config.json"),
    ("import-nshm model.zip -o out", "out/import_report.txt", "model.zip"),
]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    sites = {"sites.csv": "lon,lat,vs30\n11.0,46.0,400\n"}
    options = {"sites": None, "site_model_file": "sites.csv", "levels": {"PGA": [0.01, 0.03, 0.1, 0.3, 1.0]}}
    make_job(folder / "job", "BooreEtAl2014", point(at="11.0 46.1"), files=sites, **options)
    nshm.write(folder, nshm.fault_set())
    names = [f"records/{station}_h{n}.AT2" for station in "ab" for n in (1, 2)]
    texts = {name: at2(quake(k, 10.0), ("90", "0")[k % 2], name[8]) for k, name in enumerate(names)}
    branches = branch_set("d", "gmpeModel", {"HazdurAfshariStewart2016": 1}, f'applyToTectonicRegionType="{ACTIVE}"')
    texts |= {
        "one/c.AT2": at2(quake(9, 10.0)),
        "tree.xml": logic_tree(branches),
        "ida.csv": (Path(__file__).parents[2] / "configs" / "concrete-frame-ida.csv").read_text(),
        "rupture.xml": RUPTURE,
        "near.csv": "lon,lat,vs30\n0,0.1,400\n",
        "grid.csv": "lon,lat,vs30\n11.0,46.0,500\n11.1,46.0,500\n11.0,46.1,500\n11.1,46.1,500\n",
        "scenarios.csv": "intensity,hypocentral_distance\n7,30\n",
        "list.csv": "file,magnitude,rupture_distance,vs30\n" + "".join(f"{name},6,20,400\n" for name in names),
        "catalogue.csv": "record,d575_s,sa_1.0_g,file_h1,file_h2\n"
        + f"a,4,0.1,{names[0]},{names[1]}\nb,9,0.1,{names[2]},{names[3]}\n",
    }
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    for name in ("job", "records", "model"):
        (folder / f"{name}.zip").write_bytes(zipped(contents(folder / name)))
    assert main(["conditional", f"{folder}/job", *DESIGN.split(), "--no-cache", "-o", f"{folder}/target"]) == 0
    return folder


@pytest.fixture
def here(originals, tmp_path, monkeypatch):
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def assert_refused(cli, line):
    before = contents(Path.cwd())
    done = cli(*shlex.split(line), "--overwrite")
    assert done.status == 2 and "input" in done.err and "choose another output" in done.err, (line, done.err)
    assert contents(Path.cwd()) == before


def test_every_command_is_tried():
    tried = {line.split()[0].replace("-", "_") for line, _, _ in CASES}
    without_both = {"models", "predict", "example", "cache"}  # they are given no file, or write none
    assert tried | without_both == {module.name for module in pkgutil.iter_modules(commands.__path__)}


@pytest.mark.parametrize(("line", "output", "sources"), CASES, ids=[line[:28] for line, _, _ in CASES])
def test_a_command_spares_each_input_and_renews_its_own_output(cli, here, line, output, sources):
    (here / "out").mkdir()
    for source in sources.split():
        os.link(source, output)
        assert_refused(cli, line)
        os.unlink(output)
    for _ in range(2):
        done = cli(*shlex.split(line), "--overwrite")
        assert done.status == 0, done.err
    assert (here / output).is_file() and not list(here.glob("out/kept-*"))


@pytest.mark.parametrize("output", ["scenarios.csv", "./job/../scenarios.csv", "again/scenarios.csv", "link.csv"])
@pytest.mark.parametrize("source", ["scenarios.csv", "link.csv"])
def test_any_spelling_of_a_path_is_the_same_file(cli, here, source, output):
    (here / "again").symlink_to(here)
    (here / "link.csv").symlink_to("scenarios.csv")
    before = contents(here / "job"), Path("scenarios.csv").read_bytes()
    done = cli("sample", "--scenarios", source, "-n", 2, "-o", output, "--overwrite")
    assert done.status == 2 and "input" in done.err
    assert (contents(here / "job"), Path("scenarios.csv").read_bytes()) == before and Path("link.csv").is_symlink()


def test_a_suite_is_not_deleted_by_checking_it(cli, here):
    assert cli(*shlex.split("select target records -n 2 --no-figures -o suite")).status == 0
    one = next(here.glob("suite/records/*"))
    for source in ("suite/records.csv", "suite/records", "suite", one):
        assert_refused(cli, f"check-suite target {source} -o suite")
    assert_refused(cli, "select target suite/records.csv -n 2 -o suite")

    before = contents(here)
    suite = hazdur.check_records("target", "suite/records.csv")
    with pytest.raises(HazdurError, match="is an input"):
        hazdur.write_suite(suite, "suite", overwrite=True)
    assert contents(here) == before


@pytest.mark.parametrize(
    "line", ["measure one --plot one", "check-suite target records -o records", "import-nshm model -o model"]
)
def test_an_earlier_output_in_the_folder_of_inputs_is_no_input(cli, here, line):
    before = contents(here)
    for _ in range(2):
        done = cli(*line.split(), "--overwrite")
        assert done.status == 0, done.err
    assert before.items() < contents(here).items()


def test_site_model_renews_the_table_of_a_job_only_while_it_is_its_own(cli, here):
    line = "site-model job --default-vs30 500 -o job/sites.csv"
    assert_refused(cli, line)
    assert cli(*line.replace("sites.csv", "made.csv").split()).status == 0
    Path("job/job.ini").write_text(Path("job/job.ini").read_text().replace("sites.csv", "made.csv"))
    line = "site-model job --default-vs30 600 -o job/made.csv"
    assert cli(*line.split(), "--overwrite").status == 0
    Path("job/made.csv").write_text(Path("job/made.csv").read_text().replace("600", "612"))
    assert_refused(cli, line)


def test_clearing_a_cache_among_the_inputs_spares_them(cli, here, monkeypatch):
    monkeypatch.setenv("HAZDUR_CACHE", str(here / "job"))
    before = contents(here)
    hazdur.jobs.run("job")
    assert contents(here) != before
    assert cli("cache", "--clear").status == 0
    assert contents(here) == before


def test_a_clash_stops_a_job_before_its_sources_are_read(cli, here):
    os.link("job/sites.csv", "target/hazard.nc")
    done = cli("run", "job", "-o", "target", "--overwrite")
    assert done.status == 2 and done.err.count("\n") == 1


def written(result):
    return hazdur.write_results(result, "out", overwrite=True, figures=False)


ASKED = {"given": "SA(1.0)", "return_period": 475, "duration": "D5-75"}
WRITERS = {
    "hazard.nc": ("job/sites.csv", lambda: written(hazdur.jobs.run("job"))),
    "conditional.nc": ("job/sources.xml", lambda: written(hazdur.jobs.conditional("job", **ASKED))),
    "disaggregation.nc": (
        "job/gsims.xml",
        lambda: written(hazdur.jobs.disaggregate("job", imt="PGA", return_period=475)),
    ),
    "suite.csv": (
        "records/a_h1.AT2",
        lambda: hazdur.write_suite(hazdur.select("target", "records", n=2), "out", overwrite=True),
    ),
    "summary.csv": (
        "list.csv",
        lambda: hazdur.record_residuals("list.csv", duration="D5-75", output="out", overwrite=True),
    ),
    "c.AT2_90.png": ("one/c.AT2", lambda: hazdur.measure_records("one", plot="out", overwrite=True)),
    "draws.csv": (
        "scenarios.csv",
        lambda: hazdur.sample_scenarios(scenarios="scenarios.csv", output="out/draws.csv", overwrite=True),
    ),
    "sites.csv": ("grid.csv", lambda: hazdur.write_site_model("out/sites.csv", "job", vs30="grid.csv", overwrite=True)),
    "tree.xml": ("job/gsims.xml", lambda: hazdur.write_standard_tree("out/tree.xml", job="job", overwrite=True)),
    "import_report.txt": ("model/Sets/set.xml", lambda: hazdur.usgs.import_nshm("model", "out", overwrite=True)),
}


@pytest.mark.parametrize("output", WRITERS)
def test_a_python_writer_spares_its_inputs(here, output):
    source, write = WRITERS[output]
    (here / "out").mkdir()
    os.link(source, here / "out" / output)
    before = contents(here)
    with pytest.raises(HazdurError, match="is the input"):
        write()
    assert contents(here) == before


def test_a_stored_result_may_be_written_over_itself(here):
    before = hazdur.open_result("target")
    hazdur.write_results(hazdur.open_result("target"), "target", overwrite=True, figures=False)
    np.testing.assert_array_equal(hazdur.open_result("target")["cdf"], before["cdf"])


def test_a_reader_that_forgives_bad_files_does_not_swallow_a_clash(tmp_path):
    file = tmp_path / "a"
    file.write_text("mine")
    with pytest.raises(HazdurError, match="is an input"), inputs.guarded(), atomic_file(file, overwrite=True) as new:
        try:
            read_bytes(file)
        except Exception:
            new.write_text("lost")
    assert file.read_text() == "mine"
