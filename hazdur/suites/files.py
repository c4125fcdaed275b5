"""A suite's folder: its tables, report and figure, and its accelerograms in a form that OpenSees can read."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from hazdur.base import inputs
from hazdur.base.atomic import atomic_folder
from hazdur.base.options import also_takes
from hazdur.base.text import PathLike
from hazdur.output.tables import write_csv
from hazdur.suites.result import Suite, record_table, report_lines, summary_table


@also_takes(path="folder")
def write_suite(
    suite: Suite | Mapping[str, Suite], folder: PathLike, *, overwrite: bool = False, figures: bool = True
) -> list[Path]:
    """Write what `hazdur.select`, `hazdur.select_each` or `hazdur.check_records` returned, as its command does.

    Parameters:
        suite: the records with their scores. Several suites get a subfolder each, and a summary in suites.csv.
        folder: where suite.csv, scores.csv, regions.csv, findings.txt, suite.png and any scaled records go.
        path: another name for `folder`.
        overwrite: replace an earlier suite there, and nothing else.
        figures: draw suite.png, and write report.html.

    Returns:
        The files that were written.
    """
    with inputs.guarded():
        for one in suite.values() if isinstance(suite, Mapping) else [suite]:
            inputs.note_those_of(one)
        with suite_folder(folder, overwrite) as staged:
            names = fill_folder(suite, staged, figures, Path(folder))
    return [Path(folder, name) for name in names]


@contextmanager
def suite_folder(folder: PathLike, overwrite: bool) -> Iterator[Path]:
    """Open a suite's folder before the work, so that a clash with an earlier one shows at once."""
    with atomic_folder(folder, overwrite=overwrite, kind="suite", names=["suite.csv"]) as staged:
        yield staged


def fill_folder(suite: Suite | Mapping[str, Suite], staged: Path, figures: bool, folder: Path) -> list[str]:
    """Write the files that will be moved to `folder`, and return their names."""
    if isinstance(suite, Suite):
        return _write_one(suite, staged, figures, folder)
    if len(suite) == 1:
        return _write_one(next(iter(suite.values())), staged, figures, folder)
    subfolders = [re.sub(r"[^A-Za-z0-9.]+", "_", given).strip("_.") for given in suite]  # SA(1.0) is in SA_1.0
    write_csv(summary_table(suite).assign(folder=subfolders), staged / "suites.csv")
    names = ["suites.csv"]
    for subfolder, one in zip(subfolders, suite.values(), strict=True):
        (staged / subfolder).mkdir()
        names += [f"{subfolder}/{name}" for name in _write_one(one, staged / subfolder, figures, folder / subfolder)]
    return names


def _write_one(suite: Suite, staged: Path, figures: bool, folder: Path) -> list[str]:
    tables = {"suite.csv": record_table(suite), "scores.csv": suite.scores, "regions.csv": suite.regions}
    names = [*tables, "findings.txt"]
    for name, table in tables.items():
        write_csv(table, staged / name)
    (staged / "findings.txt").write_text("\n".join(report_lines(suite)) + "\n", encoding="utf-8")
    if figures:
        from hazdur.output.drawing.style import rendered  # these import matplotlib, which takes half a second
        from hazdur.output.report import page_name
        from hazdur.suites.figures import suite_figure
        from hazdur.suites.report import suite_report

        (staged / "suite.png").write_bytes(rendered(suite_figure(suite), "png"))
        page = page_name(folder, "suite")
        (staged / page).write_bytes(suite_report(suite).page("suite"))
        names += ["suite.png", page]
    return names + (_write_traces(suite, staged) if suite.traces else [])


def _write_traces(suite: Suite, staged: Path) -> list[str]:
    """One value a line in g, as OpenSees's Path series takes them; and records.csv, which lists them."""
    (staged / "records").mkdir()
    rows = []
    for trace in suite.traces:
        record = suite.records.iloc[trace.row]
        stem = re.sub(r"[^A-Za-z0-9.-]+", "_", record["record"])[-60:]
        file = f"records/{trace.row + 1:02}_{stem}_{trace.direction}.txt"
        np.savetxt(staged / file, trace.acceleration, fmt="%.6e")
        component = "vertical" if trace.direction == "v" else "horizontal"
        row = {"file": file, "dt": trace.dt, "samples": len(trace.acceleration), "units": "g", "component": component}
        rows.append(
            row
            | {
                "station": trace.row + 1,
                "record": record["record"],
                "applied_factor": record["scale"],
                "read_from": trace.file,
                "tectonic": record["kind"],
                "late_trigger": record["late_trigger"],
                "mag": record["magnitude"],
                "rrup_km": record["distance"],
            }
        )
    write_csv(pd.DataFrame(rows), staged / "records.csv")
    return ["records.csv", *(str(row["file"]) for row in rows)]
