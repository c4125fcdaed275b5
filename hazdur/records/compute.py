"""Measuring a batch of accelerograms, and pairing their horizontals: what `hazdur measure` does."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from hazdur.base.atomic import atomic_folder
from hazdur.base.errors import HazdurError, choose
from hazdur.base.inputs import keeps_inputs
from hazdur.base.listener import Listener
from hazdur.base.synonyms import also_takes
from hazdur.base.text import PathLike
from hazdur.models.model import COMPONENTS
from hazdur.records import result as tables
from hazdur.records.batch import Batch, Each, measure_files
from hazdur.records.flatfiles.record_list import sources_of
from hazdur.records.formats import remarks
from hazdur.records.formats.record import Record
from hazdur.records.processing import Processed
from hazdur.records.request import MeasureOptions, ReadingOptions


@dataclass(frozen=True)
class MeasuredRecords:
    """What `hazdur.measure_records` returns.

    Attributes:
        measures: the variables of `hazdur.measure` over "record", with those of each pair, such as `d5_75_geomean` and
            `d5_75_rotd50` (s). Its coordinates are `file`, `component`, `orientation`, `pair`, which names the other
            horizontal, and `station`, a number that the two share.
        failures: a sentence for each file or component that could not be measured.
        notes: what was passed over, and why.
    """

    measures: xr.Dataset
    failures: list[str]
    notes: list[str]

    def to_dataframe(self) -> pd.DataFrame:
        """The table of `hazdur measure --format csv`.

        Returns:
            A row for each component. Durations are in s, `pga` and `sa` in g, and `arias` in m/s.
        """
        return tables.everything(self.measures)


class NothingUsable(HazdurError):
    """Every file or row failed. The listener has heard why."""


@also_takes(path="files")
@keeps_inputs
def measure_records(
    files: PathLike | Iterable[PathLike],
    *,
    dt: float | None = None,
    units: str | None = None,
    inventory: PathLike | None = None,
    column: int | str | None = None,
    component: str | None = None,
    start: float | None = None,
    end: float | None = None,
    auto_window: bool = False,
    remove_mean: bool = False,
    detrend: bool = False,
    band_pass: tuple[float, float] | None = None,
    motion: str = "acceleration",
    fractions: Sequence[tuple[float, float]] = (),
    threshold: float = 0.05,
    periods: Sequence[float] = (),
    plot: PathLike | None = None,
    overwrite: bool = False,
) -> MeasuredRecords:
    """Read and measure accelerograms, and pair each station's horizontals, as `hazdur measure` does.

    A bad file draws a warning, and the others are still measured.

    Parameters:
        files: one path or several: accelerograms, or folders, zip archives or lists of them.
        path: another name for `files`.
        dt: the time step (s) of files that state none.
        units: of files that state none, such as "g", "m/s2" or "cm/s2".
        inventory: StationXML that calibrates miniSEED or SAC counts.
        column: one component of each file, by its number or its name.
        component: keep only the "horizontal" or the "vertical" ones.
        start: measure from this time, in s after the first sample.
        end: measure up to this time (s).
        auto_window: measure only each record's strongest event.
        remove_mean: subtract each record's mean first.
        detrend: subtract its linear trend first.
        band_pass: filter it between two corners (Hz).
        motion: what the frequency channels measure: "acceleration", "velocity" or "displacement".
        fractions: pairs such as (0.2, 0.8), for significant durations besides D5-75 and D5-95.
        threshold: the level (g) of the bracketed and uniform durations.
        periods: in s, for a 5%-damped response spectrum.
        plot: a folder, to get a figure of each component.
        overwrite: replace earlier figures there.

    Returns:
        The `measures`, which `hazdur.residuals` and `hazdur.hazard.check_suite` take; any `failures`; and
        `to_dataframe()` for the command's table.
    """
    settings = MeasureOptions(
        motion=motion,
        fractions=fractions,
        threshold=threshold,
        remove_mean=remove_mean,
        start=start,
        end=end,
        auto_window=auto_window,
        detrend=detrend,
        band_pass=band_pass,
        periods=periods,
    )
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not paths:
        raise HazdurError("files is empty; give at least one accelerogram, folder or list")
    reading = ReadingOptions(dt=dt, units=units, inventory=inventory, column=None if column is None else str(column))
    listener = Listener()
    batch = measure_batch(paths, reading, settings, listener, component=component, plot=plot, overwrite=overwrite)
    report_batch(batch, listener)
    return MeasuredRecords(batch.measures, batch.failures, listener.notes)


def measure_batch(
    files: Sequence[Path],
    reading: ReadingOptions,
    settings: MeasureOptions,
    listener: Listener,
    *,
    component: str | None,
    plot: PathLike | None,
    overwrite: bool,
) -> Batch:
    """Measure the files, and draw any figures. The listener hears only of a batch in which nothing was measured."""
    keep = component and choose("component", component, COMPONENTS)
    sources = [source for source in sources_of(files) if not keep or source.orientation in ("", keep)]
    with atomic_folder(plot, overwrite=overwrite) if plot else nullcontext() as folder:
        each = _drawer(folder) if folder else None
        batch = measure_files(sources, settings=settings, keep=keep, rotd50=True, each=each, **vars(reading))
        if not batch.measures.sizes["record"]:
            report_batch(batch, listener)
            if not batch.failures:
                raise HazdurError(f"no {keep} component was found; give other files, or leave out --component")
            raise NothingUsable(f"no record could be measured: {batch.failures[0]}")
    return batch


def report_batch(batch: Batch, listener: Listener) -> None:
    """Tell a batch's caveats and failures."""
    for note in remarks.left_out(batch):
        listener.note(note)
    for note in batch.notes:
        listener.warning(note)
    listener.failures(batch.failures)


def _drawer(folder: Path) -> Each:
    from hazdur.output.drawing.style import save
    from hazdur.output.words import file_stem
    from hazdur.records.figures import record_figure

    used: Counter[str] = Counter()

    def draw(record: Record, processed: Processed, measures: xr.Dataset) -> None:
        title = f"{Path(record.file).name} {record.component}".strip()
        stem = file_stem(title)
        used[stem.casefold()] += 1
        repeat = f"~{used[stem.casefold()]}" if used[stem.casefold()] > 1 else ""
        figure = record_figure(processed.trace, record.dt, record.units, measures, title, whole=record.values)
        save(figure, folder / f"{stem}{repeat}.png")

    return draw
