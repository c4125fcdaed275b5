"""Writing a result to a folder, which other results and the user's own files may share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import xarray as xr

from hazdur.base import inputs
from hazdur.base.atomic import atomic_folder
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import also_takes
from hazdur.base.text import PathLike
from hazdur.output.kind import Choices, ResultKind, Writers
from hazdur.output.netcdf import read_result, write_result
from hazdur.output.older_files import is_of_first_release, released_files, up_to_date
from hazdur.output.report import PAGE, is_page_of, page_name
from hazdur.results.kinds import KINDS, kind_of, plot, report_page

Results = xr.Dataset | dict[str, xr.Dataset]


@also_takes(path="folder")
def write_results(
    results: Results, folder: PathLike, *, overwrite: bool = False, figures: bool = True, tables: bool = True
) -> list[Path]:
    """Write what `hazdur.jobs.run`, `conditional` or `disaggregate` returned, as its command does.

    Parameters:
        results: what the function returned, or what `hazdur.open_result` read.
        folder: where the files go. Other files there are left alone.
        path: another name for `folder`.
        overwrite: replace an earlier result of that command, and nothing else.
        figures: draw the figures and write report.html.
        tables: write the CSV tables and GIS layers beside the NetCDF file.

    Returns:
        The files that were written.
    """
    commands = {kind_of(result).command for result in _parts(results)}
    if len(commands) != 1:
        raise HazdurError("write_results takes what one job returned; call it once for each result")
    with inputs.guarded():
        inputs.note_those_of(results)
        with result_folder(folder, commands.pop(), overwrite=overwrite) as pending:
            pending.write(results, figures=figures, tables=tables)
    return [Path(folder, name) for name in pending.names]


@dataclass
class PendingFolder:
    """A folder whose files appear only when its block ends."""

    target: Path
    staged: Path
    command: str
    names: list[str] = field(default_factory=list)

    def write(self, results: Results, *, figures: bool = True, tables: bool = True) -> None:
        parts = [up_to_date(result) for result in _parts(results)]
        for result in parts:
            kind = kind_of(result)
            files: Writers = {
                kind.file_name: partial(write_result, result),
                **(kind.data_files(result) if tables else {}),
            }
            for name, write in files.items():
                write(self.staged / name)
                self.names.append(name)
        if figures:
            self._draw(parts)

    def _draw(self, parts: list[xr.Dataset]) -> None:
        for result in parts:
            for name, choices in kind_of(result).default_figures(result).items():
                self._add(name, partial(_picture, result, choices))
        main = min(parts, key=lambda result: KINDS.index(kind_of(result)))
        if kind_of(main).default_figures(main):
            self._add(page_name(self.target, self.command), partial(report_page, main, self.command))

    def _add(self, name: str, make: Callable[[], bytes]) -> None:
        try:
            content = make()
        except Exception as error:  # a picture is not worth the calculation
            warnings.warn(f"{name} could not be drawn ({type(error).__name__}: {error})", HazdurWarning, stacklevel=2)
            return
        (self.staged / name).write_bytes(content)
        self.names.append(name)


@contextmanager
def result_folder(path: PathLike, command: str, *, overwrite: bool = False) -> Iterator[PendingFolder]:
    """Open the folder of a command before its calculation, so that a clash with an earlier result shows at once."""
    kinds = [kind for kind in KINDS if kind.command == command]
    with atomic_folder(
        path,
        overwrite=overwrite,
        kind=command,
        names=[kind.file_name for kind in kinds],
        released=partial(released_files, command=command, read=read_result),
        unrecorded=partial(_implied_files, command=command, kinds=kinds),
    ) as staged:
        yield PendingFolder(Path(path), staged, command)


def _picture(result: xr.Dataset, choices: Choices) -> bytes:
    from hazdur.output.drawing.style import rendered  # it imports matplotlib, which takes half a second

    return rendered(plot(result, **choices), "png")


def _parts(results: Results) -> list[xr.Dataset]:
    return list(results.values()) if isinstance(results, dict) else [results]


def _implied_files(folder: Path, command: str, kinds: list[ResultKind]) -> list[str]:
    """The files that this version writes for the results in a folder."""
    names = [name for name in (PAGE, f"report_{command}.html") if is_page_of(folder / name, command)]
    for kind in kinds:
        try:
            result = read_result(folder / kind.file_name)
            if not is_of_first_release(result) and kind.recognises(result):
                names += [kind.file_name, *kind.data_files(result), *kind.default_figures(result)]
        except (HazdurError, LookupError):
            continue
    return names
