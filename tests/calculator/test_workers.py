"""Whole processes on the engine's pool and on zmq workers, all on this machine's loopback."""

import os
import pickle
import signal
import socket
import subprocess
import sys
import time
import weakref
from contextlib import suppress
from functools import partial

import numpy as np
import psutil
import pytest
from jobkit import ACTIVE, NT, environment, make_job, point, program, reference_poe, source_model
from openquake.baselib import config, parallel

import hazdur
from hazdur.base.process import collector_paused
from hazdur.calculator import worker_process
from hazdur.calculator.job.job import open_job
from hazdur.calculator.workers import has_workers, watched
from hazdur.plugin import network

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's process groups and loopback range")
LEVELS = dict.fromkeys(("DUR(0.21)", "DUR(1.1)", "DUR(7.2)"), (2.0, 5.0, 10.0, 20.0, 40.0, 80.0, 160.0))


def until(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


def members(group):
    """The live processes of a process group."""
    found = []
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getpgid(process.pid) == group and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def listening(group):
    """The addresses on which a process group listens."""
    found = set()
    for process in members(group):
        with suppress(psutil.Error):
            found |= {tuple(c.laddr) for c in process.net_connections() if c.status == psutil.CONN_LISTEN}
    return found


def busy_worker(group, seconds=3):
    with suppress(psutil.NoSuchProcess):
        return next((p for p in members(group) if p.pid != group and p.cpu_times().user > seconds), None)


@pytest.fixture
def start():
    """Start a command in a process group of its own, which is ended with the test."""
    started = []

    def run(*command, **variables):
        options = {"stderr": subprocess.PIPE, "stdout": subprocess.DEVNULL, "text": True, "start_new_session": True}
        started.append(subprocess.Popen(list(map(str, command)), env=environment(**variables), **options))
        return started[-1]

    yield run
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def long_job(folder):
    sources = "".join(point(f"p{k}", f"{k / 500} 0") for k in range(400))
    grid = {"sites": None, "region": "-1 -1, 1 -1, 1 1, -1 1", "region_grid_spacing": 1.5}
    return make_job(
        folder,
        f'{NT}\nintensity_model = "AllenEtAl2012Rhypo"',
        sources,
        levels={k: list(v) for k, v in LEVELS.items()},
        **grid,
    )


@pytest.mark.parametrize(("event", "status", "words"), [("killed worker", 2, "died"), ("ctrl-c", 130, "interrupted")])
def test_a_broken_run_leaves_nothing_behind(tmp_path, start, event, status, words):
    job = long_job(tmp_path / "job")
    run = start(program("hazdur"), "run", job, "-o", tmp_path / "out", OQ_DISTRIBUTE="processpool", OQ_NUM_CORES="2")
    worker = until(lambda: busy_worker(run.pid))
    assert {host for host, _ in listening(run.pid)} == {"127.0.0.1"}
    if event == "ctrl-c":
        os.killpg(run.pid, signal.SIGINT)
    else:
        worker.kill()
    errors = run.communicate(timeout=60)[1]
    assert run.returncode == status, errors
    assert words in errors.replace("\n  ", " ").splitlines()[-1]
    assert "Traceback" not in errors
    assert [path.name for path in tmp_path.iterdir()] == ["job"]
    until(lambda: not members(run.pid), 10)


@pytest.fixture
def cluster(tmp_path, start):
    """Two zmq workers on loopback: their process, and the variables that select them."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = tmp_path / "openquake.cfg"
    settings.write_text(f"[zworkers]\nhost_cores = 127.0.0.1 2\nctrl_port = {port}\n")
    variables = {"OQ_CONFIG_FILE": str(settings), "OQ_DISTRIBUTE": "zmq"}
    # What `oq workers start` calls.
    code = "import hazdur.plugin; from openquake.baselib.workerpool import *; WorkerMaster(config.zworkers).start()"
    pool = start(sys.executable, "-c", code, **variables)
    assert until(lambda: listening(pool.pid)) == {("127.0.0.1", port)}
    return pool, variables


def test_two_zmq_workers(tmp_path, start, cluster):
    pool, variables = cluster
    sites = "0 0.1, 0 0.5, 0 1.0, " + ", ".join(f"0.{k} 1.5" for k in range(10, 40))
    job = make_job(tmp_path / "job", levels={k: list(v) for k, v in LEVELS.items()}, sites=sites)
    run = start(program("hazdur"), "run", job, "-o", tmp_path / "out", "--no-figures", "--verbose", **variables)
    errors = run.communicate(timeout=400)[1]
    assert run.returncode == 0, errors
    assert "2 core(s)" in errors
    np.testing.assert_allclose(hazdur.open_result(tmp_path / "out")["poe"][:3], reference_poe(), rtol=1e-3)

    impatient = "from hazdur import cli; from hazdur.calculator import workers; "
    impatient += "workers.SILENCE = 8; exit(cli.main())"
    spent = max(p.cpu_times().user for p in members(pool.pid))
    run = start(
        sys.executable, "-c", impatient, "run", long_job(tmp_path / "long"), "-o", tmp_path / "lost", **variables
    )
    until(lambda: busy_worker(pool.pid, spent + 2)).kill()
    errors = run.communicate(timeout=90)[1]
    assert (run.returncode, "has been silent" in " ".join(errors.split())) == (2, True), errors
    assert not (tmp_path / "lost").exists()


@pytest.mark.parametrize("mode", ["no", "threadpool"])
def test_a_local_starmap_listens_on_loopback(monkeypatch, mode):
    monkeypatch.setenv("OQ_DISTRIBUTE", mode)
    starmap = parallel.Starmap(os.path.basename, [("a/b",), ("c/d",)])
    starmap.submit(("e/f",))
    assert starmap.socket.zsocket.last_endpoint.startswith(b"tcp://127.0.0.1:")
    assert starmap.monitor.backurl.startswith("tcp://127.0.0.1:")
    assert starmap.reduce(lambda found, name: [*found, name], [])
    parallel.Starmap.shutdown()


def test_large_sources_are_not_sent_by_name_to_other_hosts(tmp_path, monkeypatch):
    """No worker is running, so they can only be read here."""

    def sent(*_):
        raise AssertionError("a task was sent")

    monkeypatch.setattr("hazdur.calculator.job.job._PARALLEL_READ_BYTES", 0)
    monkeypatch.setitem(parallel.submit, "zmq", sent)
    files = {"more.xml": source_model({ACTIVE: point("q")})}
    with open_job(make_job(tmp_path, files=files, source_model_file="sources.xml more.xml"), "run") as job:
        monkeypatch.setenv("OQ_DISTRIBUTE", "zmq")
        assert len(job.sources.get_sources()) == 2


def test_workers_that_start_early_outlive_the_reading(tmp_path, monkeypatch):
    monkeypatch.setenv("OQ_DISTRIBUTE", "threadpool")
    with watched(), open_job(make_job(tmp_path), "run") as job:
        parallel.Starmap.init()
        assert job.sources.get_sources()
        assert has_workers()
    assert not has_workers()


@pytest.mark.parametrize(
    ("mode", "hosts", "address"),
    [
        ("processpool", "node1 4", "127.0.0.1"),
        ("zmq", "127.0.0.1 2, localhost 2", "127.0.0.1"),
        ("zmq", "127.0.0.1 2, node1 4", "0.0.0.0"),
        ("slurm", "", "0.0.0.0"),
    ],
)
def test_only_remote_workers_open_the_port(monkeypatch, mode, hosts, address):
    """The address is only worked out: nothing is bound."""
    monkeypatch.setenv("OQ_DISTRIBUTE", mode)
    monkeypatch.setitem(config.zworkers, "host_cores", hosts)
    assert network.listening_address("tcp://0.0.0.0:1912-1930") == f"tcp://{address}:1912-1930"


def test_a_worker_frees_its_last_tile_before_it_loads_a_large_one():
    class Tile:
        pass

    with collector_paused():
        last = Tile()
        last.cycle = last
        seen = weakref.ref(last)
        del last
        work = pickle.dumps(partial(len, bytes(30_000_000)))
        assert list(worker_process.task(work, 7))[-1] == [7, 30_000_000]
        assert seen() is None
