"""Finding the accelerograms of chosen records, and scaling them."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.accelerograms.batch import Source, measure_files
from hazdur.accelerograms.files import Files
from hazdur.accelerograms.record import Record
from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.io.catalogues.accelerograms import Measurer
from hazdur.records.processing import Processed
from hazdur.records.units import GRAVITY, parse_units
from hazdur.suites.measured import pair_amplitudes, periods_for
from hazdur.suites.suite import Suite, Trace

DIRECTIONS = ("h1", "h2", "v")
_MOST_MISMATCH = 2.0  # between a file's amplitude and the catalogue's; RotD100 is up to 1.41 times RotD50
_LONGEST_LAG = 60.0  # s; components whose clocks differ by more do not share one


class Shelf:
    """The files in which accelerograms are sought: all in some folders and archives, and those beside a table."""

    def __init__(self, catalogues: Sequence[Path], folders: Sequence[Path]) -> None:
        files = Files()
        self._beside = {path.name: path.parent for path in catalogues}
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for place in dict.fromkeys([*folders, *catalogues]):
            members = files.inside(place)
            if members is None and place in folders:
                raise HazdurError(f"{place}: is not a folder or a zip archive of accelerograms; check the path")
            for member in members or ():
                for file in (files.inside(member) if member.suffix.lower() == ".zip" else None) or [member]:
                    self._by_name[file.name.casefold()].append(file)

    def find(self, name: str, record: str, catalogue: str) -> Path | None:
        """The file that a catalogue names. PEER lists KERN\\\\TAF021.AT2, and delivers RSN15_KERN_TAF021.AT2."""
        path = PurePosixPath(name.replace("\\", "/"))
        delivered = [f"RSN{record}_{'_'.join(path.parts)}", f"NGAsubRSN{record}_{path.name}"]
        for own in delivered:
            if found := self._by_name.get(own.casefold()):
                return found[0]
        if catalogue in self._beside:
            for own in (str(path), *delivered):
                if (file := self._beside[catalogue] / own).is_file():
                    return file
        # A station's files have one name in many earthquakes, so the folders that the catalogue names must match too.
        ending = f"/{path}".casefold()
        found = [
            file
            for file in self._by_name.get(path.name.casefold(), ())
            if f"/{file.as_posix()}".casefold().endswith(ending)
        ]
        return found[0] if len(found) == 1 else None


def with_traces(suite: Suite, shelf: Shelf, measurer: Measurer) -> Suite:
    """The suite with the scaled accelerograms that can be found, and a note of those that cannot."""
    traces, lacking, problems = [], [], []
    for row, record in enumerate(suite.records.to_dict("records")):
        origins = {}
        for direction in DIRECTIONS:
            name = record[f"file_{direction}"]
            if name in measurer.origins:
                origins[direction] = measurer.origins[name]
            elif name and (file := shelf.find(name, record["record"], record["catalogue"])):
                origins[direction] = Source(file), 0
        if "h1" not in origins or (record["file_h2"] and "h2" not in origins):
            lacking.append(record["record"])
            continue
        try:
            own, measures = _read(row, record["scale"], origins, suite, measurer)
        except HazdurError as error:
            warnings.warn(f"record {record['record']} is not written: {error}", HazdurWarning, stacklevel=3)
            lacking.append(record["record"])
            continue
        traces += own
        problems += _mismatch(suite.records.iloc[row], measures, suite)
    notes = []
    if lacking:
        which = first_few(lacking, 6) if traces else "the records"
        notes.append(
            f"the accelerograms of {which} were not found; download them, and name their folder with --accelerograms"
        )
    return replace(suite, traces=traces, notes=[*suite.notes, *notes], problems=[*suite.problems, *problems])


def _compared(suite: Suite) -> list[str]:
    """The amplitude, if any, by which a file is checked against its catalogue."""
    return [
        name for name in [suite.target.given, *suite.target.amplitudes] if name in suite.records and periods_for([name])
    ][:1]


def _read(
    row: int, scale: float, origins: dict[str, tuple[Source, int]], suite: Suite, measurer: Measurer
) -> tuple[list[Trace], list[xr.Dataset]]:
    """A record's components, processed as they were for measuring and made to start together; and their measures."""
    settings = replace(measurer.settings, periods=periods_for(_compared(suite)))
    traces, starts, measures = [], [], []
    for direction, (source, column) in origins.items():
        taken: list[tuple[Record, Processed, xr.Dataset]] = []
        batch = measure_files([source], settings=settings, each=lambda *parts: taken.append(parts), **measurer.reading)  # noqa: B023
        taken = [parts for parts in taken if column in (0, parts[0].column)]
        if len(taken) != 1:
            raise HazdurError("; ".join(batch.failures) or f"{source.path}: has {len(taken)} components, not one")
        record, processed, measured = taken[0]
        in_g = processed.trace * parse_units(record.units).scale / GRAVITY
        traces.append(Trace(row, direction, scale * in_g, record.dt, str(source.path)))
        starts.append(record.clock + processed.first * record.dt)
        measures += [measured] * (direction != "v")
    lags = np.nan_to_num(np.array(starts) - min(starts))
    if lags.max() <= _LONGEST_LAG and lags.min() >= 0:
        traces = [
            trace._replace(acceleration=np.pad(trace.acceleration, (round(lag / trace.dt), 0)))
            for trace, lag in zip(traces, lags, strict=True)
        ]
    return traces, measures


def _mismatch(record: pd.Series, horizontals: list[xr.Dataset], suite: Suite) -> list[str]:
    """A problem if the files are not what the catalogue says: in other units, scaled already, or of another record."""
    for name in _compared(suite):
        values = [pair_amplitudes(one.expand_dims("record"), name)[0] for one in horizontals]
        ratio = record["scale"] * np.exp(np.log(values).mean()) / record[name]
        if ratio > _MOST_MISMATCH or ratio < 1 / _MOST_MISMATCH:
            return [
                f"record {record['record']}: its files give {ratio:.3g} times the catalogue's {name}; "
                "check their units, and that they are not scaled already"
            ]
    return []
