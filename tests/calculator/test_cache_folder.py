"""Whatever state the cache's folder is in, the answer is right and a user's files are safe."""

import errno
import json
import os
import shutil

import numpy as np
import pytest
from jobkit import make_job, point

import hazdur.jobs
from hazdur import HazdurError
from hazdur.calculator.sources.cache import folder, stored
from hazdur.calculator.sources.cache import folder as entry


@pytest.fixture
def job(tmp_path):
    return make_job(tmp_path / "job")


@pytest.fixture
def use(job):
    """Run the job, check its answer against a run without the cache, and say how the cache was used."""
    expected = hazdur.jobs.run(job, cache=False)["hazard"]["poe"]

    def run():
        found = hazdur.jobs.run(job)["hazard"]
        assert found["poe"].identical(expected)
        return found.rupture_cache

    return run


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place:][1:]


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: content[:16] + bytes(len(content) - 16),
    "a bit of a rupture": lambda content: flipped(content, 40),
    "a bit of the inventory": lambda content: flipped(content, content.index(b'{"key"') - 1),
    "a bit of the header": lambda content: flipped(content, content.index(b"source p")),
    "a bit of its length": lambda content: flipped(content, -6),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_made_again(use, cache_folder, damage):
    use()
    [path] = cache_folder.iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [use(), use()] == ["written", "used"]


def test_another_models_entry_under_this_name_is_not_believed(use, tmp_path):
    use()
    hazdur.jobs.run(make_job(tmp_path / "other", sources=point(at="0 0.3")))
    other, own = hazdur.jobs.list_cache()
    shutil.copyfile(other.path, own.path)
    assert use() == "written"


def test_a_folder_that_cannot_be_made_is_done_without(use, cache_folder):
    cache_folder.write_text("a user's file")
    assert use() == "not used"
    assert hazdur.jobs.clear_cache() == []
    assert cache_folder.read_text() == "a user's file"


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_full_disk_leaves_nothing_behind(use, cache_folder, monkeypatch):
    monkeypatch.setattr(folder.Writer, "add", failing(errno.ENOSPC))
    assert use() == "not used"
    assert list(cache_folder.iterdir()) == []


def test_a_read_only_cache_is_still_read(use, monkeypatch):
    use()
    monkeypatch.setattr(os, "utime", failing(errno.EROFS))
    assert use() == "used"


def test_two_runs_may_write_at_once(use, cache_folder, monkeypatch):
    def finish_after_another_run(writer, finish=folder.Writer.finish):
        monkeypatch.setattr(folder.Writer, "finish", finish)
        assert use() == "written"
        finish(writer)

    monkeypatch.setattr(folder.Writer, "finish", finish_after_another_run)
    assert [use(), use()] == ["written", "used"]
    assert len(list(cache_folder.iterdir())) == 1


def test_the_cache_may_be_cleared_during_a_run(use, monkeypatch):
    def clear_and_load(*arguments, load=stored.stored_blocks):
        hazdur.jobs.clear_cache()
        return load(*arguments)

    use()
    monkeypatch.setattr(stored, "stored_blocks", clear_and_load)
    use()


def users_files(cache_folder):
    """Some that look like the cache's own."""
    (cache_folder / "ruptures").mkdir(parents=True)
    names = "thesis.txt", "a.ruptures", f"hazdur-{'0' * 32}-{'0' * 8}.ruptures", "ruptures/hazdur-x.partial"
    for name in names:
        (cache_folder / name).write_bytes(b"hazdur ruptures\n" * 1000)
        os.utime(cache_folder / name, (0, 0))
    return {cache_folder / name for name in ("ruptures", *names)}


def test_the_limit_evicts_the_entries_used_longest_ago(tmp_path, cache_folder, monkeypatch):
    theirs = users_files(cache_folder)
    abandoned, busy = folder.partial_path(), folder.partial_path()
    abandoned.touch()
    os.utime(abandoned, (0, 0))
    busy.touch()
    a, b, c = (make_job(tmp_path / str(k), sources=point(at=f"0 0.{k}")) for k in (1, 2, 3))
    hazdur.jobs.run(a)
    monkeypatch.setenv("HAZDUR_CACHE_GB", str(2.5 * hazdur.jobs.list_cache()[0].size / 1e9))
    for job in (b, a, c):
        hazdur.jobs.run(job)
    assert [model.job for model in hazdur.jobs.list_cache()] == [c, a, None]
    assert busy.exists()
    assert theirs < set(cache_folder.rglob("*"))


def test_an_entry_over_the_limit_is_not_kept(use, cache_folder, monkeypatch):
    monkeypatch.setenv("HAZDUR_CACHE_GB", "1e-6")
    assert use() == "not used"
    assert list(cache_folder.iterdir()) == []
    monkeypatch.setenv("HAZDUR_CACHE_GB", "plenty")
    with pytest.raises(HazdurError, match="HAZDUR_CACHE_GB is 'plenty'"):
        use()


def test_the_commands_bypass_list_and_clear_it(cli, job, cache_folder):
    theirs = users_files(cache_folder)
    for command in ("run", "disagg"):
        assert cli(command, job, "--site=0,0.1", "--return-period", 475, "--no-cache").status == 0
    assert json.loads(cli("cache", "--format", "json").out) == []
    assert "now in the cache" in cli("run", job, "--site=0,0.1", "--verbose").err
    assert "come from the cache" in cli("run", job, "--site=0,0.2", "--verbose").err
    assert str(job) in cli("cache", "--format", "csv").out
    assert "deleted 1 file" in cli("cache", "--clear").err
    assert set(cache_folder.rglob("*")) == theirs


def test_python_objects_cannot_be_stored(cache_folder):
    with pytest.raises(TypeError), entry.new_entry(folder.entry_path("0" * 32)) as writer:
        writer.add([np.array([object()])])
    assert list(cache_folder.iterdir()) == []
