"""How many threads a worker has, and that a Python caller gets its process back as it was."""

import json
import logging
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from jobkit import environment, make_job, make_scenario

import hazdur
from hazdur.base import process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="asks the libraries that Linux has loaded")
SCRIPT = """
import ctypes, json, os, sys
import psutil

def blas_threads():
    import numpy, scipy.linalg
    paths = {each.path for each in psutil.Process().memory_maps() if "openblas" in os.path.basename(each.path)}
    names = [f"{maker}openblas_get_num_threads{end}" for maker in ("", "scipy_") for end in ("", "64_")]
    libraries = map(ctypes.CDLL, paths)
    return sorted({getattr(library, name)() for library in libraries for name in names if hasattr(library, name)})

def in_a_worker():
    from hazdur.calculator import workers
    with workers.watched():
        workers.start_workers()
        return workers.parallel.Starmap.pool.apply(blas_threads)

def variables():
    return {name: value for name, value in os.environ.items() if "THREADS" in name}

if __name__ == "__main__":
    import hazdur.cli
    found = {}
    if sys.argv[1:]:
        hazdur.cli.main()
        from hazdur.calculator import workers
        found["forked"] = workers.can_fork()
    else:
        hazdur.jobs.run
    found |= {"worker": in_a_worker(), "variables": variables()}
    print(json.dumps(found))
"""


def probed(folder, *words, **variables):
    (folder / "probe.py").write_text(SCRIPT)
    unset = {name: value for name, value in environment().items() if "THREADS" not in name}
    variables = unset | {"OQ_DISTRIBUTE": "processpool", "OQ_NUM_CORES": "2"} | variables
    done = subprocess.run(
        [sys.executable, "probe.py", *words], cwd=folder, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


needs_two_cores = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="on one core there is one thread anyway")


@needs_two_cores
def test_a_worker_of_the_command_has_one_thread(tmp_path):
    found = probed(tmp_path, "run", make_job(tmp_path), "-o", "out", "--no-figures")
    assert (found["forked"], found["worker"]) == (True, [1])


@needs_two_cores
@pytest.mark.parametrize(("variables", "count"), [({}, 1), ({"OPENBLAS_NUM_THREADS": "2"}, 2)])
def test_a_worker_of_a_python_caller_has_one_thread_or_those_asked_for(tmp_path, variables, count):
    assert probed(tmp_path, **variables) == {"worker": [count], "variables": variables}


@pytest.mark.parametrize(
    ("given", "openblas", "mkl"),
    [({}, "1", "1"), ({"OMP_NUM_THREADS": "4"}, "4", "4"), ({"MKL_NUM_THREADS": "3"}, "1", "3")],
)
def test_the_limit_yields_to_the_users_variables(monkeypatch, given, openblas, mkl):
    monkeypatch.setattr(os, "environ", dict(given))
    with process.thread_variables_kept():
        process.limit_threads()
        assert (os.environ["OPENBLAS_NUM_THREADS"], os.environ["MKL_NUM_THREADS"]) == (openblas, mkl)
    assert os.environ == given


def amplitudes(folder):
    return make_job(folder, "BooreEtAl2014", levels={"PGA": [0.01, 0.1, 1.0]}, number_of_logic_tree_samples=2)


def failing(folder):
    with pytest.raises(hazdur.HazdurError):
        hazdur.jobs.run(make_job(folder, investigation_time=None))


CALLS = {
    "conditional": lambda at: hazdur.jobs.conditional(amplitudes(at), given="PGA", return_period=475, duration="D5-75"),
    "disaggregate": lambda at: hazdur.jobs.disaggregate(amplitudes(at), imt="PGA", return_period=475),
    "scenario": lambda at: hazdur.jobs.run(make_scenario(at, count=5)),
    "tree": lambda at: hazdur.write_standard_tree(at / "tree.xml", job=amplitudes(at)),
    "site model": lambda at: hazdur.write_site_model(at / "s.csv", make_job(at, sites="11 46"), default_vs30=400),
    "failing": failing,
}


def test_an_engine_folder_that_cannot_be_made_is_named_with_the_fix(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("OQ_DATADIR", "/dev/null/oqdata")
    done = cli("run", make_scenario(tmp_path, count=5), "-o", tmp_path / "out")
    assert done.status == 2 and "/dev/null/oqdata: cannot be written to" in done.err and "set HOME" in done.err


def state():
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals()}
    root, (_, stream, position, *_) = logging.getLogger(), np.random.get_state()
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    return handlers, list(root.handlers), root.level, stream.tolist(), position, variables, os.getcwd(), np.geterr()


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
@pytest.mark.parametrize("call", CALLS)
def test_the_caller_gets_its_process_back(tmp_path, monkeypatch, call):
    assert hazdur.jobs.run  # the engine is loaded
    monkeypatch.setenv("OQ_DISTRIBUTE", "threadpool")
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    usual = {number: signal.signal(number, lambda *_: None) for number in (signal.SIGCHLD, signal.SIGTERM)}
    try:
        before = state()
        CALLS[call](tmp_path)
        assert state() == before
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
