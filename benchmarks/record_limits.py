"""Peak memory of `measure` and `residuals` at the size limits: `python benchmarks/record_limits.py`.

It takes some minutes. The exit status is 1 if a run fails, or takes over 4 GB.
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from hazdur.base import limits
from hazdur.records.formats.files import MOST_FILES

MOST_BYTES = 4e9


def longest_record(path: Path) -> None:
    """One file of times and three components, at the limit of samples and nearly at that of bytes."""
    generator = np.random.default_rng(0)
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.txt", "w") as file,
    ):
        file.write(b"time(s) N-S(g) E-W(g) U-D(g)\n")
        for start in range(0, limits.RECORD_SAMPLES, 100_000):
            time = np.arange(start, start + 100_000) * 0.01
            rows = np.column_stack([time, generator.normal(0, 0.05, (len(time), 3))])
            file.write((("%8.2f %9.6f %9.6f %9.6f\n" * len(rows)) % tuple(rows.ravel())).encode())


def most_files(path: Path) -> None:
    """As many files as an archive may hold, nearly filling it."""
    values = np.random.default_rng(0).normal(0, 0.05, 1900) * np.hanning(1900)
    text = "dt = 0.02\nunits: g\n" + "".join(f"{value:9.6f}\n" for value in values)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(MOST_FILES):
            archive.writestr(f"{number}/a.txt", text)


def longest_flatfile(path: Path) -> None:
    """As many rows as a table may have."""
    generator = np.random.default_rng(0)
    events = np.arange(limits.TABLE_ROWS) // 100
    columns = [events, 5 + events % 25 / 10, *(generator.uniform(low, 2 * low, len(events)) for low in (50, 300, 8))]
    np.savetxt(path, np.column_stack(columns), "%.6g", ",", header="event,mag,rrup,vs30,D5-75", comments="")


def main() -> int:
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        cases = {
            longest_record: ["measure", "--band-pass", "0.1", "25", "--plot", f"{folder}/figures"],
            longest_flatfile: ["residuals", "-o", f"{folder}/result"],
            most_files: ["measure"],
        }
        for write, words in cases.items():
            path = Path(folder) / write.__name__
            write(path)
            command = [sys.executable, "-m", "hazdur", *words, str(path), "--format", "csv"]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            peak = usage.ru_maxrss * 1024
            print(f"{write.__name__}: status {status}, {peak / 1e9:.2f} GB, {usage.ru_utime:.0f} s of CPU", flush=True)
            failed |= status != 0 or peak > MOST_BYTES
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
