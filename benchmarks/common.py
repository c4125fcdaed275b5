"""What the benchmarks share: where data is, and how a whole process is timed."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("HAZDUR_DATA", ROOT.parent / "shared" / "data"))
DEMOS = Path(sys.prefix) / "demos" / "hazard"  # installed with the engine
FREQUENCIES = (0.075, 0.12, 0.21, 0.37, 0.63, 1.1, 1.7, 2.5, 4.2, 7.2, 13, 21)
PERIODS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
DURATION_LEVELS = "{" + ", ".join(f'"DUR({f})": logscale(1, 300, 45)' for f in FREQUENCIES) + "}"
CHEAP_GSIM = "SadighEtAl1997"  # a few terms in magnitude and one distance

# The benchmarks neither use nor fill the user's cache of ruptures.
_CACHE = tempfile.TemporaryDirectory(prefix="hazdur-benchmark-cache-")
os.environ["HAZDUR_CACHE"] = _CACHE.name


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    processor_seconds: float


def process(*command: object, **added: str) -> Cost:
    """Wall time of a command of this environment, and the peak memory and processor time of it and its children.

    It runs as a user's would, with no number of threads set, but for the variables that are `added`.
    """
    program = [str(Path(sys.executable).with_name(str(command[0])))]
    variables = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")} | added
    variables["CI"] = "true"  # or `oq` asks the network for its latest version
    if command[0] == "oq":
        variables["OQ_IMPORT_PATH"] = "hazdur.plugin"  # keeps it on loopback, and changes no other GSIM's work
        variables["OQ_CONFIG_FILE"] = str(ROOT / "benchmarks" / "openquake.cfg")
    with tempfile.TemporaryFile("w+") as log:
        start, peak, before = time.perf_counter(), 0, os.times()
        child = psutil.Popen([*program, *map(str, command[1:])], stdout=log, stderr=log, env=variables)
        while child.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in (child, *child.children(recursive=True))))
                child.wait(0.25)
            except (psutil.Error, subprocess.TimeoutExpired):
                continue
        seconds = time.perf_counter() - start
        if child.wait():
            log.seek(0)
            raise SystemExit(f"{command} failed:\n{log.read()[-3000:]}")
    after = os.times()
    spent = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(seconds, peak / 1e9, spent)


def cold_and_warm(run: Callable[[], Cost]) -> tuple[Cost, Cost]:
    """A run with an empty cache of ruptures, and the quicker of two that follow it."""
    shutil.rmtree(_CACHE.name, ignore_errors=True)
    return run(), min(run(), run())


def report_race(what: str, cold: Cost, warm: Cost, theirs: Cost, target: float) -> bool:
    """Print how many times faster than `oq` hazdur is. The `target` is for a warm cache."""
    seconds = f"oq {theirs.seconds:.0f} s, hazdur {cold.seconds:.1f} s and {cold.gigabytes:.1f} GB"
    print(f"{what}, cold: {theirs.seconds / cold.seconds:.3g} {seconds}", flush=True)
    gain, detail = theirs.seconds / warm.seconds, f"hazdur {warm.seconds:.1f} s and {warm.gigabytes:.1f} GB"
    return report(f"{what}, warm", gain, f"{target:g} or more", gain >= target, detail)


def best(work: Callable[[], object], runs: int = 3) -> float:
    """The least wall time of some runs."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def quickest(*rivals: Callable[[], Cost], runs: int = 3) -> list[Cost]:
    """The quickest run of each rival. They take turns, since a shared machine's speed drifts."""
    rounds = [[rival() for rival in rivals] for _ in range(runs)]
    return [min(costs) for costs in zip(*rounds, strict=True)]


def variant(job: Path, name: str, settings: Mapping[str, object]) -> Path:
    """A copy of a job beside it, with some settings replaced; None removes one."""
    text = job.read_text(encoding="utf-8")
    for key in settings:
        text = re.sub(rf"(?m)^{key} *=.*(\n[ \t]+.*)*", "", text)
    added = "".join(f"{key} = {value}\n" for key, value in settings.items() if value is not None)
    job.with_name(name).write_text(f"{text}\n[{Path(name).stem}]\n{added}", encoding="utf-8")
    return job.with_name(name)


def report(what: str, value: float, target: str, met: bool, detail: str = "") -> bool:
    """Print one result against its target."""
    print(f"{what}: {value:.3g} (target {target}{'' if met else ', MISSED'}) {detail}", flush=True)
    return met
