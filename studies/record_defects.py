"""How often the warnings and the automatic window err, on clean records and on spoiled copies.

`python studies/record_defects.py` reads worldwide/ and great/ in $HAZDUR_DATA/records, and prints the tables of
docs/validation-records.md. The thresholds were set on the earthquakes of SET_ON; only the others' records are spoiled.
The limits on what is a coda were refined later, on spoiled copies of the others and on triggered copies of Illapel.
"""

import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from public_data import DATA
from scipy import signal

from hazdur.records import defects
from hazdur.records.broadband import energy_buildup, significant_duration
from hazdur.records.processing import process
from hazdur.records.request import MeasureOptions

FOLDER = DATA / "records" / "worldwide"
GREAT = DATA / "records" / "great" / "south_america_records.zip"
SET_ON = ("Chi-Chi", "Northridge", "Coalinga", "Loma Prieta", "Cape Mendocino", "San Fernando", "Maule")
TRIGGERS = (0.03, 0.06, 0.12)  # of the peak
SPOILED_EVERY = 4
WARNINGS = ("second event", "is kept", "noise holds", "spike", "clipped", "offset", "drifting", "padded", "ends ")
GENERATOR = np.random.default_rng(0)


class Component(NamedTuple):
    name: str
    trace: np.ndarray
    dt: float
    held_out: bool


def components() -> Iterator[Component]:
    for event, rows in pd.read_csv(FOLDER / "index.csv").groupby("event"):
        with zipfile.ZipFile(FOLDER / rows.file.iloc[0].partition("/")[0]) as opened:
            for row in rows.itertuples():
                trace = np.array(opened.read(row.file.partition("/")[2]).split(), float)
                yield Component(f"{event} {row.record}", trace, row.dt, not event.startswith(SET_ON))


def great_components() -> Iterator[Component]:
    with zipfile.ZipFile(GREAT) as opened:
        for row in pd.read_csv(opened.open("index.csv")).itertuples():
            trace = np.array(opened.read(row.file).split(), float)
            yield Component(row.file.removesuffix(".txt"), trace, row.dt, not row.event.startswith(SET_ON))


def triggered(record: Component, trigger: float) -> Component:
    """What an instrument would keep that runs from the first excursion past `trigger` to 15 s after the last."""
    beyond = np.flatnonzero(np.abs(record.trace) > trigger * np.abs(record.trace).max())
    return record._replace(trace=record.trace[beyond[0] : beyond[-1] + round(15 / record.dt)])


def with_aftershock(trace: np.ndarray, dt: float) -> np.ndarray:
    return np.concatenate([trace, np.zeros(round(20 / dt)), trace / 2])


def with_foreshock(trace: np.ndarray, dt: float) -> np.ndarray:
    return np.concatenate([trace / 2, np.zeros(round(60 / dt)), trace])


def with_p_wave(trace: np.ndarray, dt: float) -> np.ndarray:
    """A copy at twice the frequency, 15-45 s before. It is part of the earthquake, so nothing should be cut."""
    p_wave = GENERATOR.uniform(0.3, 0.7) * signal.resample_poly(trace, 1, 2)
    longer = np.pad(trace, (round(GENERATOR.uniform(15, 45) / dt), 0))
    longer[: len(p_wave)] += p_wave
    return longer


def with_noise(
    trace: np.ndarray, dt: float, before: float, after: float, band: tuple[float, float] | None, wander: float = 0
) -> np.ndarray:
    """Noise of 15% of the energy, whose amplitude swings by `wander` with a period of one to five minutes."""
    longer = np.pad(trace, (round(before / dt), round(after / dt)))
    noise = GENERATOR.normal(size=2 * len(longer))
    if band:
        noise = signal.sosfilt(signal.butter(2, band, "bandpass", fs=1 / dt, output="sos"), noise)
    cycles = np.arange(len(longer)) * dt / GENERATOR.uniform(60, 300) + GENERATOR.uniform()
    noise = noise[len(longer) :] * (1 + wander * np.sin(2 * np.pi * cycles))
    return longer + noise * np.sqrt(0.15 * (trace @ trace) / (noise @ noise))


def with_glitches(trace: np.ndarray, dt: float, height: float) -> np.ndarray:
    """Two bursts of 0.2-1 s at 4-12 Hz, `height` times the peak, at 20% and 90% of the energy."""
    energy, spoiled = np.cumsum(trace**2), trace.copy()
    for share in (0.2, 0.9):
        time = (np.arange(len(trace)) - energy.searchsorted(share * energy[-1])) * dt
        shape = np.cos(np.pi * np.clip(time / GENERATOR.uniform(0.2, 1), -0.5, 0.5)) ** 2
        spoiled += height * np.abs(trace).max() * shape * np.cos(2 * np.pi * GENERATOR.uniform(4, 12) * time)
    return spoiled


def clipped(trace: np.ndarray, dt: float) -> np.ndarray:
    limit = 0.3 * np.abs(trace).max()
    return trace.clip(-limit, limit)


def clipped_and_filtered(trace: np.ndarray, dt: float) -> np.ndarray:
    return process(clipped(trace, dt), dt, "g", MeasureOptions(band_pass=(0.1, 23))).trace


def with_spike(trace: np.ndarray, dt: float) -> np.ndarray:
    return trace + np.sqrt(0.15 * (trace @ trace)) * np.eye(1, len(trace), int(0.9 * len(trace)))[0]


def cut_and_padded(trace: np.ndarray, dt: float) -> np.ndarray:
    return np.where(np.cumsum(trace**2) < 0.6 * (trace @ trace), trace, 0)


def with_drift(trace: np.ndarray, dt: float) -> np.ndarray:
    return trace + np.abs(trace).max() * np.linspace(-0.1, 0.1, len(trace))


class Case(NamedTuple):
    """`mendable` says whether the window should restore the clean value; if not, it should change nothing."""

    warning: str
    spoiling: str
    spoil: Callable[[np.ndarray, float], np.ndarray]
    mendable: bool = False


def noise_case(spoiling: str, before: float, after: float, band: tuple[float, float] | None, wander: float = 0) -> Case:
    spoil = partial(with_noise, before=before, after=after, band=band, wander=wander)
    return Case("noise holds", spoiling, spoil, mendable=True)


CASES = [
    Case("second event", "a copy at half the amplitude, 20 s after the end", with_aftershock, True),
    Case("second event", "the same, ending 60 s before the start", with_foreshock, True),
    Case("second event|is kept", "no defect: a made-up P wave, 15-45 s early", with_p_wave),
    noise_case("white noise, from 20 s before to 60 s after", 20, 60, None),
    noise_case("white noise, within the record's own length", 0, 0, None),
    noise_case("0.5-10 Hz, from 10 s before to 20 s after", 10, 20, (0.5, 10)),
    noise_case("0.5-10 Hz, from 30 s before to 180 s after, wandering by 15%", 30, 180, (0.5, 10), 0.15),
    noise_case("the same, wandering by 50%", 30, 180, (0.5, 10), 0.5),
    noise_case("the same at 0.1-1 Hz, wandering by 30%", 30, 180, (0.1, 1), 0.3),
    Case("spike", "one sample of 15% of the energy, at nine tenths of the length", with_spike, True),
    Case("spike", "two glitches of 0.2-1 s, 15 times the peak", partial(with_glitches, height=15)),
    Case("spike", "the same, 5 times the peak", partial(with_glitches, height=5)),
    Case("clipped", "clipped at 30% of the peak", clipped),
    Case("clipped", "the same, then filtered at 0.1-23 Hz", clipped_and_filtered),
    Case("padded", "zeros from 60% of the energy on", cut_and_padded),
    Case("drifting", "a ramp from -10% to 10% of the peak", with_drift),
]


def d5_95(trace: np.ndarray, dt: float) -> float:
    return significant_duration(energy_buildup(trace, dt), dt, 0.05, 0.95)


def warnings_of(trace: np.ndarray, dt: float) -> str:
    return " ".join(defects.caveats(trace, dt, 0, np.abs(trace).max(), 0.05))


def windowed(trace: np.ndarray, dt: float) -> float:
    return d5_95(process(trace, dt, "g", MeasureOptions(auto_window=True)).trace, dt)


def report_clean(records: list[Component]) -> None:
    said = [warnings_of(record.trace, record.dt) for record in records]
    print(f"{len(records)} components:", {words: sum(words in text for text in said) for words in WARNINGS})
    changes = {name: windowed(trace, dt) / d5_95(trace, dt) - 1 for name, trace, dt, _ in records}
    for least in (0.02, 0.1):
        changed = [f"{name} ({change:+.0%})" for name, change in changes.items() if abs(change) > least]
        print(f"  the window changes D5-95 by over {least:.0%} in {len(changed)}: {', '.join(changed[:15])}")


def report_spoiled(records: list[Component], case: Case) -> None:
    named, ratios = 0, []
    for _, trace, dt, _ in records:
        copy = case.spoil(trace, dt)
        named += bool(re.search(case.warning, warnings_of(copy, dt)))
        ratios.append(windowed(copy, dt) / d5_95(trace if case.mendable else copy, dt))
    low, median, high = np.quantile(ratios, [0.05, 0.5, 0.95])
    print(f"| {case.warning} | {case.spoiling} | {named} | {median:.2f} ({low:.2f}-{high:.2f}) |")


def report_great() -> None:
    records = list(great_components())
    held_out = [record for record in records if record.held_out]
    print("Maule; then Illapel and Pedernales, as they are, as if triggered, and with noise")
    report_clean([record for record in records if not record.held_out])
    report_clean(held_out)
    report_clean([triggered(record, trigger) for record in held_out for trigger in TRIGGERS])
    for case in CASES:
        if case.warning == "noise holds":
            report_spoiled(held_out, case)


def main() -> int:
    if not (FOLDER.is_dir() and GREAT.is_file()):
        print(f"{FOLDER} or {GREAT} is absent; set HAZDUR_DATA", file=sys.stderr)
        return 2
    records = list(components())
    held_out = [record for record in records if record.held_out]
    report_clean([record for record in records if not record.held_out])
    report_clean(held_out)
    print("the same, as if triggered")
    report_clean([triggered(record, trigger) for record in held_out[::SPOILED_EVERY] for trigger in TRIGGERS])
    print(f"spoiled copies of {len(held_out[::SPOILED_EVERY])} components")
    for case in CASES:
        report_spoiled(held_out[::SPOILED_EVERY], case)
    report_great()
    return 0


if __name__ == "__main__":
    sys.exit(main())
