"""Speed of measuring: `python benchmarks/records.py [FOLDER]`.

FOLDER holds index.csv and its records; the default is $HAZDUR_DATA/records/california. Times are the least CPU time
of a few runs, so that other work on the machine matters little. The exit status is 1 if a target is missed.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import eqsig
import numpy as np
import pandas as pd

from hazdur.records.batch import measure_files
from hazdur.records.broadband import energy_buildup
from hazdur.records.formats import Record, read_records
from hazdur.records.formats.record import RecordSource
from hazdur.records.measure import broadband_measures, measure
from hazdur.records.request import MeasureOptions
from hazdur.records.spectra import response_spectrum, rotated_spectra
from hazdur.records.units import GRAVITY

OPTIONS = MeasureOptions()


def seconds(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def ours(values: np.ndarray, dt: float) -> list[float]:
    trace = values * GRAVITY
    found = broadband_measures(trace, energy_buildup(trace, dt), dt, OPTIONS)
    return [found[name] for name in ("pga", "arias", "d5_75", "d5_95", "bracketed")]


def theirs(signal: eqsig.AccSignal) -> list[float]:
    return [
        np.abs(signal.values).max() / (GRAVITY / 100),
        eqsig.im.calc_arias_intensity(signal)[-1],
        eqsig.im.calc_sig_dur(signal, 0.05, 0.75),
        eqsig.im.calc_sig_dur(signal, 0.05, 0.95),
        eqsig.im.calc_brac_dur(signal, 0.05 * GRAVITY / 100),
    ]


def compare_spectra(records: list[Record]) -> None:
    """Spectra against eqsig's, which is given ten times the samples so that it too sees between them."""
    periods = np.geomspace(0.01, 10, 100)
    alone = seconds(lambda: [response_spectrum(r.values, r.dt, periods) for r in records], 1) / len(records)
    rotated = seconds(lambda: [rotated_spectra(r.values, r.values[::-1], r.dt, periods) for r in records], 1)
    print(f"100 periods: {alone * 1e3:.0f} ms a component; RotD50 and RotD100 {rotated / len(records) * 1e3:.0f} ms")
    gaps = []
    for record in records[::10]:
        finer = np.interp(np.arange(0, len(record.values) - 1, 0.1), np.arange(len(record.values)), record.values)
        other = eqsig.sdof.pseudo_response_spectra(finer, record.dt / 10, periods[10:], 0.05)[2]
        gaps.append(np.abs(response_spectrum(record.values, record.dt, periods[10:]) / other - 1).max())
    print(f"largest difference from eqsig in sa, {len(gaps)} records at 0.02-10 s: {max(gaps):.2%}")


def main() -> int:
    data = Path(os.environ.get("HAZDUR_DATA", Path(__file__).parents[2] / "shared" / "data"))
    folder = Path(sys.argv[1]) if sys.argv[1:] else data / "records" / "california"
    if not (folder / "index.csv").is_file():
        print(f"{folder} has no index.csv; give the folder of records, or set HAZDUR_DATA", file=sys.stderr)
        return 2
    warnings.simplefilter("ignore")
    sources = [RecordSource(folder / row.file, row.dt, "g") for row in pd.read_csv(folder / "index.csv").itertuples()]
    records = [read_records(source.path, dt=source.dt, units="g")[0] for source in sources]

    whole = seconds(lambda: measure_files(sources), 2)
    print(f"reading and all measures, {len(records)} records: {whole:.2f} s (target: under 10 s)")

    signals = [eqsig.AccSignal(r.values * (GRAVITY / 100), r.dt) for r in records]  # not timed, in eqsig's favour
    mine = seconds(lambda: [ours(r.values, r.dt) for r in records], 9)
    other = seconds(lambda: [theirs(signal) for signal in signals], 9)
    print(f"broadband measures: {mine * 1e3:.1f} ms, eqsig {other * 1e3:.1f} ms; ratio {mine / other:.2f} (target: 1)")
    gaps = np.abs(np.subtract([ours(r.values, r.dt) for r in records], [theirs(s) for s in signals])).max(axis=0)
    print(f"largest difference from eqsig in a duration: {gaps[2:].max():.3f} s")

    compare_spectra(records)

    longest = max(records, key=lambda record: len(record.values))
    traces = [np.tile(longest.values, times) for times in (1, 10, 100)]
    costs = [seconds(lambda trace=trace: measure(trace, longest.dt), 3) for trace in traces]
    growth = np.divide(costs[1:], costs[:-1])
    for trace, cost, ratio in zip(traces[1:], costs[1:], growth, strict=True):
        print(f"ten times longer, {len(trace):,} samples: {cost:.2f} s, {ratio:.1f} times the cost (target: under 20)")
    return int(whole >= 10 or mine > other or growth.max() >= 20)


if __name__ == "__main__":
    sys.exit(main())
