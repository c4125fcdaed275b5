"""Accelerograms in the formats that agencies and people use, recognised by their content."""

import math
from dataclasses import replace
from pathlib import Path

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike, decode, read_bytes
from hazdur.base.workbook import read_sheets
from hazdur.io.accelerograms import columns, cosmos, csmip, esm, knet, peer, seismic, smc
from hazdur.io.accelerograms.lines import Lines
from hazdur.io.accelerograms.record import Record
from hazdur.records.checks import checked_step
from hazdur.records.units import parse_units

__all__ = ["Record", "read_records"]

_TEXT_FORMATS = (cosmos, csmip, smc, knet, esm, peer)


def read_records(
    path: PathLike, *, dt: float | None = None, units: str | None = None, inventory: PathLike | None = None
) -> list[Record]:
    """Read every component of an accelerogram. docs/records.md lists the formats.

    `dt` (s) and `units` serve for a file that does not state its own. Where it does, the file is followed, and a
    disagreement goes into the record's `notes`. `inventory` is the StationXML that calibrates miniSEED or SAC counts.
    """
    data = read_bytes(path)
    binary = seismic.format_of(data)
    text = "" if binary else _text(data, path)
    try:
        if binary:
            records = seismic.read(data, binary, Path(path).parent, units, inventory)
        elif "<FDSNStationXML" in text[:2000]:
            raise HazdurError("is station metadata, not a record; give it as the inventory (--inventory) of one")
        else:
            lines = Lines.of(text)
            records = next((kind for kind in _TEXT_FORMATS if kind.recognises(lines)), columns).read(lines)
        return [_completed(record, dt, units) for record in records]
    except HazdurError as error:
        raise HazdurError(f"{path}{',' if str(error).startswith('line ') else ':'} {error}") from None


def _text(data: bytes, path: PathLike) -> str:
    if not data.startswith(b"PK\x03\x04"):
        return decode(data, path)
    sheets = [rows for rows in read_sheets(data, path).values() if rows]
    if len(sheets) != 1:
        raise HazdurError(f"{path}: has {len(sheets)} filled sheets; keep one record in a workbook")
    rows = {number: ";".join(cells).replace("\n", " ") for number, cells in sheets[0]}
    return "\n".join(rows.get(number, "") for number in range(1, max(rows) + 1))


def _completed(record: Record, dt: float | None, units: str | None) -> Record:
    """The record with what its file left out taken from the user."""
    missing = [
        what
        for what, absent in (
            ("its time step in seconds (--dt)", math.isnan(record.dt) and dt is None),
            ("its units (--units), such as g or cm/s2", not record.units and units is None),
        )
        if absent
    ]
    if missing:
        raise HazdurError(f"does not say all that is needed; give {' and '.join(missing)}")
    step = checked_step(dt if math.isnan(record.dt) else record.dt)
    name = record.units or parse_units(units).name
    notes = list(record.notes)
    if dt is not None and not math.isclose(checked_step(dt), step, rel_tol=1e-3):
        notes.append(f"the file's own time step of {step:g} s was used, not the {dt} s given")
    if units is not None and parse_units(units).name != name:
        notes.append(f"the file's own units, {name}, were used, not the {units} given")
    return replace(record, dt=step, units=name, notes=tuple(notes))
