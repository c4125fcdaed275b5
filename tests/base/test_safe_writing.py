"""No command loses a user's file or half of a result, whatever is in the folder and however the disk behaves."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hazdur import HazdurError, HazdurWarning
from hazdur.base import atomic
from hazdur.base.atomic import RECORD, atomic_folder
from hazdur.output.netcdf import read_result
from hazdur.output.older_files import released_files

VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"


def write(folder, files, kind="run", overwrite=True, **options):
    with atomic_folder(folder, overwrite=overwrite, kind=kind, **options) as staged:
        for name, text in files.items():
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != RECORD)
    return {file.relative_to(folder).as_posix(): file.read_text("latin-1") for file in files}


def test_overwrite_removes_the_earlier_result_and_nothing_else(tmp_path):
    write(tmp_path, {"map_475y.png": "old", "maps.csv": "old"})
    write(tmp_path, {"disaggregation.csv": "other"}, kind="disagg", overwrite=False)
    (tmp_path / "map_geology.png").write_text("mine")
    with pytest.raises(HazdurError, match="--overwrite"):
        write(tmp_path, {"elsewhere.csv": "new"}, overwrite=False)
    write(tmp_path, {"maps.csv": "new"})
    assert contents(tmp_path) == {"maps.csv": "new", "disaggregation.csv": "other", "map_geology.png": "mine"}


def test_an_edited_file_and_a_namesake_are_kept(tmp_path):
    write(tmp_path, {"stale.csv": "old", "maps.csv": "old"})
    for name in ("stale.csv", "maps.csv", "curves.png"):
        (tmp_path / name).write_text("own")
    with pytest.warns(HazdurWarning) as said:
        write(tmp_path, {"maps.csv": "new", "curves.png": "new"})
    kept = {"stale.csv": "own", "kept-1/maps.csv": "own", "kept-1/curves.png": "own"}
    assert contents(tmp_path) == kept | {"maps.csv": "new", "curves.png": "new"}
    assert "kept-1" in str(said[0].message) and "stale.csv" in str(said[1].message)
    write(tmp_path, {"maps.csv": "newer"})
    assert contents(tmp_path) == kept | {"maps.csv": "newer"}


@pytest.mark.parametrize("text", ["", "{", "[]", '{"results": {"run": ["notes.txt"]}}', '{"results": 3}', "[" * 9999])
def test_a_damaged_record_vouches_for_nothing(tmp_path, text):
    write(tmp_path, {"maps.csv": "old", "stale.csv": "old"})
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / RECORD).write_text(text)
    with pytest.warns(HazdurWarning, match="kept-1"):
        write(tmp_path, {"maps.csv": "new"}, released=lambda _: ["notes.txt"], unrecorded=lambda _: ["stale.csv"])
    kept = {"kept-1/maps.csv": "old", "kept-1/stale.csv": "old"}
    assert contents(tmp_path) == kept | {"maps.csv": "new", "notes.txt": "mine"}


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_a_doctored_record_reaches_nothing_outside_the_folder(tmp_path):
    out = tmp_path / "out"
    write(out, {"maps.csv": "old"})
    (tmp_path / "thesis").write_text("mine")
    (out / "link").symlink_to(tmp_path / "thesis")
    (out / "up").symlink_to(tmp_path)
    (out / "notes").write_text("mine")
    names = ["../thesis", str(tmp_path / "thesis"), "link", "up/thesis", "a\0b", "", "."]
    marks = {name: hashlib.sha256(b"mine" + name.encode()).hexdigest() for name in names}
    marks["notes"] = hashlib.sha256(b"mine").hexdigest()
    (out / RECORD).write_text(json.dumps({"results": {"run": marks}}))
    write(out, {"other.csv": "new"})
    assert (out / "link").read_text() == (out / "notes").read_text() == "mine"


def test_nothing_is_written_through_a_link(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (tmp_path / "thesis").write_text("mine")
    (out / "maps.csv").symlink_to(tmp_path / "thesis")
    (out / RECORD).symlink_to(tmp_path / "thesis")
    (out / "up").symlink_to(tmp_path)
    with pytest.raises(HazdurError, match="is a link"):
        write(out, {"up/thesis": "new"})
    with pytest.warns(HazdurWarning):
        write(out, {"maps.csv": "new"})
    assert (tmp_path / "thesis").read_text() == "mine"
    assert (out / "kept-1" / "maps.csv").is_symlink()


def test_files_of_no_kind_accumulate(tmp_path):
    write(tmp_path, {"a.png": "a"}, kind=None)
    write(tmp_path, {"b.png": "b"}, kind=None, overwrite=False)
    write(tmp_path, {"a.png": "again"}, kind=None)
    assert contents(tmp_path) == {"a.png": "again", "b.png": "b"}


@pytest.mark.parametrize("failing", range(5))
def test_an_interruption_while_moving_leaves_the_earlier_result(tmp_path, monkeypatch, failing):
    write(tmp_path, {"a": "old", "b": "old"})
    calls, replace = iter(range(99)), os.replace

    def unreliable(source, destination):
        if next(calls) == failing:
            raise KeyboardInterrupt
        replace(source, destination)

    monkeypatch.setattr(atomic.os, "replace", unreliable)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, {"a": "new", "c": "new"})
    assert contents(tmp_path) == {"a": "old", "b": "old"}


RELEASED = {
    "run": "hazard.nc maps.csv maps.geojson curves.png spectra.png map_475y.png map_2475y.png maps_475y.png "
    "maps_2475y.png curves_DUR_0.21.csv curves_DUR_1.1.csv curves_DUR_7.2.csv fields.nc fields.csv scenario_map.png "
    "fan_chart.png",
    "disagg": "disaggregation.nc disaggregation.csv disaggregation_site_0.png disaggregation_site_1.png",
    "conditional": "conditional.nc conditional.csv conditional_cdf.csv conditional_draws.csv "
    "conditional_joint_rate.csv conditional_site_0.png joint_site_0.png",
}


@pytest.mark.parametrize("kind", RELEASED)
def test_in_a_released_folder_only_the_implied_names_go(tmp_path, kind):
    mine = "map_geology.png map_100y.png curves_DUR_9.csv conditional.docx disaggregation_site_7.png maps_grid.nc"
    everything = {*" ".join([mine, *RELEASED.values()]).split()}
    for name in everything:
        (tmp_path / name).write_text("old")
    for name in ("hazard.nc", "fields.nc", "disaggregation.nc", "conditional.nc"):
        shutil.copyfile(VERSION_1 / name, tmp_path / name)
    write(tmp_path, {"new": ""}, kind=kind, released=lambda folder: released_files(folder, kind, read_result))
    assert everything - set(contents(tmp_path)) == set(RELEASED[kind].split())


FULL_DISK = """
import resource, sys
from hazdur.cli import main
import hazdur.plots
resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
for flag, name in [("-o", "x.nc"), ("-o", "x.csv"), ("--fan-chart", "x.png"), ("--fan-chart", "x.pdf")]:
    status = main(["sample", "--intensity", "7", "-n", "3000", flag, name, "--overwrite"])
    assert status == 2, name
"""


def test_a_full_disk_is_one_line_and_leaves_the_earlier_file(tmp_path):
    names = ["x.nc", "x.csv", "x.png", "x.pdf"]
    for name in names:
        (tmp_path / name).write_text("earlier")
    done = subprocess.run([sys.executable, "-c", FULL_DISK], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [line.partition(" (")[0] for line in done.stderr.replace("\n  ", " ").splitlines()] == [
        f"error: {name}: was not written" for name in names
    ]
    assert contents(tmp_path) == dict.fromkeys(names, "earlier")


@pytest.mark.parametrize("error", [MemoryError(), KeyError("a\nb"), SystemExit("stop"), RecursionError()])
def test_whatever_is_raised_is_one_line(cli, monkeypatch, error):
    def fail():
        raise error

    monkeypatch.setattr("hazdur.examples._configs", fail)
    done = cli("example")
    assert (done.status, done.err.count("\n"), done.err[:7]) == (2, 1, "error: ")
