"""Records in formats that hazdur does not read. Each is named, so that nobody takes a sound file for a damaged one."""

import re

from hazdur.base.errors import HazdurError
from hazdur.records.formats.record import NotARecord

_AS_COLUMNS = "save its samples without the header as columns of text, and give their --dt and --units"
_THROUGH_OBSPY = "convert it to miniSEED or SAC, which ObsPy can do"

# What a file begins with, the name of its format, and the remedy.
_TEXT = (
    (r"(.*\n){0,2}.*\bFILE +\d+ +OF +UNCORRECTED ACCELEROGRAM DATA", "the USC or Caltech format", _AS_COLUMNS),
    (r"(.*\n){0,12}STATION +USC *#.*\n.*\nCOMP ", "the USC format", _AS_COLUMNS),
    (r"\* *VOL\d\w* +FILE", "the format of Iran's BHRC", _AS_COLUMNS),
    (r"(.*\n){0,15}\s*ARCHIVO EST.{1,2}NDAR DE ACELERACI", "the ASA format of Mexico's UNAM", _AS_COLUMNS),
    (r"(.*\n){0,8}WID[12] +\d{4}", "the GSE format", _THROUGH_OBSPY),
    (r"TIMESERIES .*\b(SLIST|TSPAIR)\b", "IRIS's SLIST or TSPAIR format", _THROUGH_OBSPY),
    (r"(?=(.*\n){0,13}.*-12345\.)([-+.\dE ]+\n){14}([-\d ]+\n){8}", "SAC's text form", _THROUGH_OBSPY),
)
_BINARY = (
    (rb"K.{15}KMI", "Kinemetrics' EVT format"),
    (rb"EH.{10}\x04\x16", "the REF TEK 130 format"),
    (rb"U:\x01\x00|:U\x00\x01", "the SEG-2 format"),
    (rb"P\0\0\0.{80}P\0\0\0|\0\0\0P.{80}\0\0\0P|KP.{80}PP", "the SEISAN format"),
    (rb"DATASET .*\r?\nFILE_TYPE", "the PDAS format"),
    (rb"I\x1f\0\0\0\0\0\0", "Nanometrics' Y format"),
)
_HEADER_CHARACTERS = 5000


def refuse_binary(data: bytes) -> None:
    """Name a recorder's own file. Such files lie beside their conversions, so in a folder they are passed over."""
    for start, name in _BINARY:
        if re.match(start, data[:_HEADER_CHARACTERS], re.DOTALL):
            raise NotARecord(f"is in {name}, which hazdur does not read; {_THROUGH_OBSPY}")


def refuse_text(text: str) -> None:
    """Name an agency's format. It is an error in a folder too, since a suite would otherwise lose a record."""
    header = re.sub(r"\n\s*\n", "\n", text[:_HEADER_CHARACTERS].lstrip())
    for start, name, remedy in _TEXT:
        if re.match(start, header, re.IGNORECASE):
            raise HazdurError(f"is in {name}, which hazdur does not read; {remedy}")
