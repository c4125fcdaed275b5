"""Every hazard job of the engine's tests and demos through run, disagg and conditional.

    python benchmarks/sweep.py [--seconds 60] [--commands run,disagg,conditional] [--log FILE] [PATTERN ...]

A PATTERN is a regular expression that a job's path must contain, such as "classical/case_0". With --log, outcomes are
added to FILE, what ran before is not run again, and the counts cover all that it holds.
It fails on a traceback, or if a job's folder is altered.
"""

import argparse
import json
import logging
import multiprocessing
import os
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import xarray as xr
from common import DEMOS

WORK = tempfile.TemporaryDirectory(prefix="hazdur-sweep-")
# The engine reads these when it is imported. Its calculations go to a home folder of their own.
os.environ.update(HOME=WORK.name, OQ_DATADIR=f"{WORK.name}/oqdata", OQ_DISTRIBUTE="no", CI="true")
tempfile.tempdir = WORK.name

from openquake import qa_tests_data  # noqa: E402

from hazdur import HazdurError  # noqa: E402
from hazdur.calculator.job.job import open_job  # noqa: E402
from hazdur.hazard.result import split_measures  # noqa: E402
from hazdur.jobs import conditional, disaggregate, run  # noqa: E402

HAZARD_MODES = ("classical", "preclassical", "disaggregation", "event_based", "scenario")
RETURN_PERIODS = (2475, 1e8)  # the second is for jobs whose sources are too quiet for the first
MOST_DISAGG_SITES = 10
LEAST_POE = 1e-5  # of those compared with the expected curves
TOLERANCE = 0.01
UNCOVERED = "not accepted by the GSIM|has no coefficients for|out of the period range"
# The first pattern that a refusal contains gives its cause.
CAUSES = {
    "no source model": r"has no source model|kept no sources",
    "not a mode of `hazdur run`": r"hazdur run takes",
    "ruptures only": r"makes only ruptures",
    "hazard computed elsewhere": r"computed elsewhere",
    "amplification": r"amplification_\w+ cannot be used",
    "clusters or exclusive groups": r"cluster|mutually exclusive",
    "no sites": r"has no sites|missing sites|infer the geometry",
    "no intensity measure types": r"In order to compute hazard curves",
    "no rupture": r"needs a rupture",
    "no scatter": r"truncation_level 0|no density",
    "no amplitude in its GSIMs": r"no PGA, PGV or SA",
    "too little shaking at every site": r"rarer than the return period|too rare there",
    "too large": r"over the limit",
}


def find_jobs(root: Path) -> Iterator[tuple[Path, str]]:
    """Each hazard job below `root`, and its calculation mode."""
    for path in sorted(root.rglob("*.ini")):
        mode = re.search(r"(?m)^calculation_mode *[=:] *(\w+)", path.read_text("utf-8", errors="replace"))
        if mode and mode[1] in HAZARD_MODES:
            yield path, mode[1]


def own_amplitude(path: Path) -> str | None:
    """The job's first type that `conditional` takes, if it has one."""
    try:
        with open_job(path, "conditional") as job:
            return next((name for name in job.oq.imtls if re.match(r"PGA$|PGV$|SA\(", name)), None)
    except HazdurError:  # it may have no types of its own; any other fault comes up again
        return None


def sites_to_try(path: Path) -> list[tuple[float, float] | None]:
    """None for the job's own sites; or, where they are many, its middle, first and last one."""
    with open_job(path, "disagg") as job:
        places = list(zip(job.sites.lons.tolist(), job.sites.lats.tolist(), strict=True))
    return [places[len(places) // 2], places[0], places[-1]] if len(places) > MOST_DISAGG_SITES else [None]


def first_that_runs(attempts: list[Any], retry_on: str) -> xr.Dataset:
    """The result of the first attempt that is not refused in words that match `retry_on`."""
    for attempt in attempts[:-1]:
        try:
            return attempt()
        except HazdurError as error:
            if not re.search(retry_on, str(error)):
                raise
    return attempts[-1]()


def at_some_return_period(command: Any, path: Path, **options: Any) -> xr.Dataset:
    attempts = [partial(command, path, return_period=years, **options) for years in RETURN_PERIODS]
    return first_that_runs(attempts, "return period")


def try_run(path: Path) -> dict[str, Any]:
    results = run(path)
    calculator = next(iter(results.values())).calculator
    if "hazard" not in results or results["hazard"].calculation_mode != "classical" or path.name != "job.ini":
        return {"calculator": calculator}
    found = {"calculator": calculator, "difference": difference(results["hazard"], path.with_name("expected"))}
    if (found["difference"] or 0) > TOLERANCE:  # the test may change a setting, so ask the engine about this very job
        ours, theirs = results["hazard"]["poe"], run(path, engine=True)["hazard"]["poe"]
        found["from_engine"] = float(abs(ours / theirs.where(theirs > LEAST_POE) - 1).max())
    return found


def try_disagg(path: Path) -> dict[str, Any]:
    attempts = [partial(at_some_return_period, disaggregate, path, site=site) for site in sites_to_try(path)]
    first_that_runs(attempts, "too rare there|no site is within")
    return {}


def try_conditional(path: Path) -> dict[str, Any]:
    """One model serves every region, since stable ones have no default. It reads nothing but a site's Vs30."""
    own = own_amplitude(path)
    options: dict[str, Any] = {"duration": "D5-75", "duration_model": "AbrahamsonSilva1996", "correlation": -0.3}
    amplitudes = [own] if own else ["PGA", "SA(1.0)", "PGV"]
    attempts = [partial(at_some_return_period, conditional, path, given=given, **options) for given in amplitudes]
    try:
        first_that_runs(attempts, UNCOVERED)
    except HazdurError as error:
        if re.search(UNCOVERED, str(error)) and not own:
            raise HazdurError(f"{path}: no PGA, PGV or SA in its GSIMs") from None
        if "needs vs30" not in str(error):
            raise
        at_some_return_period(conditional, path, given=amplitudes[0], vs30=760, **options)
    return {}


def difference(hazard: xr.Dataset, expected: Path) -> float | None:
    """The largest relative difference from the mean curves that come with a test, if any fit its sites and levels."""
    by_type = {layer.imt.name: layer.data["poe"].dropna("level", how="all") for layer in split_measures(hazard)}
    found = []
    for file in sorted(expected.glob("hazard_curve*.csv")):
        heading = re.search(r"kind='mean'.*imt='(.*?)'", file.read_text("utf-8").partition("\n")[0])
        if not heading or heading[1] not in by_type:
            continue
        table, ours = pd.read_csv(file, comment="#"), by_type[heading[1]]
        theirs = table.filter(like="poe-")
        levels = [float(column.removeprefix("poe-")) for column in theirs]
        if theirs.shape != ours.shape or not np.allclose(levels, ours["level"], rtol=1e-4, atol=1e-7):
            continue
        counted = theirs.to_numpy() > LEAST_POE
        if counted.any() and np.allclose([table["lon"], table["lat"]], [ours["lon"], ours["lat"]], rtol=0, atol=1e-4):
            found.append(float(np.abs(ours.values[counted] / theirs.to_numpy()[counted] - 1).max()))
    return max(found, default=None)


COMMANDS = {"run": try_run, "disagg": try_disagg, "conditional": try_conditional}


def outcome(command: str, path: Path) -> dict[str, Any]:
    try:
        return {"status": "ran", **COMMANDS[command](path)}
    except HazdurError as error:
        message = str(error).replace(f"{path}: ", "").replace(f"{WORK.name}/", "")
        cause = next((cause for cause, pattern in CAUSES.items() if re.search(pattern, message)), "other")
        origin = "".join(traceback.format_exception(error.__cause__, limit=-3)) if error.__cause__ else ""
        return {"status": "refused", "cause": cause, "message": message, "origin": origin}
    except Exception as error:
        return {"status": "traceback", "message": repr(error), "origin": traceback.format_exc(limit=-4)}


def serve(pipe: Any) -> None:
    logging.disable()
    warnings.simplefilter("ignore")
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    while True:
        pipe.send(outcome(*pipe.recv()))


class Worker:
    """A process that runs one job after another. It is forked, so a new one need not import the engine again."""

    def __init__(self) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.get_context("fork").Process(target=serve, args=(theirs,))
        self.process.start()
        theirs.close()

    def ask(self, command: str, path: Path, seconds: float) -> dict[str, Any]:
        """The outcome, unless it takes over `seconds` of processor time, or hangs for twenty times as long."""
        allowed, deadline = self.processor_seconds() + seconds, time.monotonic() + 20 * seconds
        self.pipe.send((command, path))
        try:
            while not self.pipe.poll(0.5):
                if self.processor_seconds() > allowed or time.monotonic() > deadline:
                    return {"status": "stopped"}
            return self.pipe.recv()
        except EOFError:
            return {"status": "traceback", "message": "the process died", "died": True}

    def processor_seconds(self) -> float:
        times = psutil.Process(self.process.pid).cpu_times()
        return times.user + times.system

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


def snapshot(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def sweep(options: argparse.Namespace, done: set[tuple[str, str]]) -> Iterator[dict[str, Any]]:
    root = Path(WORK.name) / "jobs"
    shutil.copytree(qa_tests_data.__path__[0], root, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(DEMOS.parent, root / "demos")
    worker = Worker()
    try:
        for command, (path, mode) in product(options.commands.split(","), find_jobs(root)):
            name = path.relative_to(root).as_posix()
            if (name, command) in done or not any(re.search(pattern, name) for pattern in options.patterns or [""]):
                continue
            before, start = snapshot(path.parent), time.perf_counter()
            found = worker.ask(command, path, options.seconds)
            if found["status"] == "stopped" or found.get("died"):
                worker.stop()
                worker = Worker()
            found |= {"seconds": round(time.perf_counter() - start, 1), "altered": snapshot(path.parent) != before}
            yield {"job": name, "mode": mode, "command": command, **found}
    finally:
        worker.stop()


def read_log(path: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def summarise(records: list[dict[str, Any]]) -> bool:
    latest = list({(record["job"], record["command"]): record for record in records}.values())
    for command in COMMANDS:
        own = [record for record in latest if record["command"] == command]
        classical = [record for record in own if record["mode"] == "classical"]
        for label, chosen in (("all jobs", own), ("classical jobs", classical)):
            counts = Counter(f"{record['status']} {record.get('cause', '')}".strip() for record in chosen)
            print(
                f"{command}, {len(chosen)} {label}: " + "; ".join(f"{n} {what}" for what, n in sorted(counts.items()))
            )
    for calculator in ("hazdur", "engine"):
        compared = [r for r in latest if r.get("difference") is not None and r["calculator"].startswith(calculator)]
        apart = [record for record in compared if record["difference"] > TOLERANCE]
        print(f"{calculator}: {len(compared) - len(apart)} of {len(compared)} within 1% of the expected curves")
        for record in apart:
            print(
                f"  {record['job']}: {record['difference']:.1%}; {record.get('from_engine', np.nan):.1%} from --engine"
            )
    failed = [record for record in latest if record["status"] == "traceback" or record["altered"]]
    for record in failed:
        print("FAILED", record["job"], record["command"], record.get("origin", "its folder was altered"))
    return not failed


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*")
    parser.add_argument("--seconds", type=float, default=60, help="the processor time of one command on one job")
    parser.add_argument("--commands", default=",".join(COMMANDS))
    parser.add_argument("--log", type=Path, default=Path(WORK.name) / "outcomes.jsonl")
    options = parser.parse_args()
    with options.log.open("a", encoding="utf-8") as log:
        done = {(record["job"], record["command"]) for record in read_log(options.log) if record["status"] == "ran"}
        for record in sweep(options, done):
            print(json.dumps(record), file=log, flush=True)
            words = (record[key] for key in ("job", "command", "seconds", "status"))
            print(*words, record.get("message", "")[:200], flush=True)
    return summarise(read_log(options.log))


if __name__ == "__main__":
    sys.exit(not main())
