"""`hazdur.measure_records`, which is also the command `hazdur measure`."""

from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import cast

import xarray as xr

from hazdur.base.atomic import atomic_folder
from hazdur.base.errors import HazdurError
from hazdur.base.listener import Listener, new_listener
from hazdur.base.options import takes
from hazdur.records import remarks
from hazdur.records.batch import Batch, Each, NothingUsable, measure_files
from hazdur.records.flatfiles.record_list import sources_of
from hazdur.records.formats.record import Record
from hazdur.records.processing import Processed
from hazdur.records.request import RecordsRequest
from hazdur.records.result import MeasuredRecords


@takes(RecordsRequest)
def measure_records(request: RecordsRequest) -> MeasuredRecords:
    """Read and measure accelerograms, and pair each station's horizontals, as `hazdur measure` does.

    Each component gets the measures of `hazdur.measure`. Each pair gets their geometric mean, sqrt(D1 D2), and RotD50,
    the median over all horizontal directions. A bad file draws a warning, and the others are still measured.

    Returns:
        The `measures`, which `hazdur.residuals` and `hazdur.hazard.check_suite` take; any `failures`; and
        `to_dataframe()` for the command's table.
    """
    listener, keep = new_listener(), request.component
    listed = sources_of(cast(list[Path], request.files))
    sources = [source for source in listed if not keep or source.orientation in ("", keep)]
    with atomic_folder(request.plot, overwrite=request.overwrite) if request.plot else nullcontext() as folder:
        batch = measure_files(
            sources, request, request, keep=keep, rotd50=True, each=_drawer(folder) if folder else None
        )
        if not batch.measures.sizes["record"]:
            _report(batch, listener)
            if not batch.failures:
                raise HazdurError(f"no {keep} component was found; give other files, or leave out --component")
            raise NothingUsable(f"no record could be measured: {batch.failures[0]}")
    _report(batch, listener)
    return MeasuredRecords(batch.measures, batch.failures, listener.notes)


def _report(batch: Batch, listener: Listener) -> None:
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
