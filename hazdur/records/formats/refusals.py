"""Files that hazdur does not read. Each is refused for what it is, so that nobody takes a sound one for damaged."""

import re

from hazdur.base.errors import HazdurError
from hazdur.records.formats.record import NotARecord

_GIVE_THE_RECORD = "give the accelerogram"
SPECTRUM = ("holds a response or Fourier spectrum, not a time series", _GIVE_THE_RECORD)

_PACKED = {b"\x1f\x8b": "gzip", b"BZh9": "bzip2", b"\xfd7zXZ": "xz", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR"}
# What marks a file, what it is, and the remedy.
_BINARY = {
    b"%PDF": ("is a PDF document, not a record", _GIVE_THE_RECORD),
    b"%!PS": ("is a PostScript figure, not a record", _GIVE_THE_RECORD),
    b"\x89PNG": ("is an image, not a record", _GIVE_THE_RECORD),
    b"\xff\xd8\xff": ("is an image, not a record", _GIVE_THE_RECORD),
    b"GIF8": ("is an image, not a record", _GIVE_THE_RECORD),
    b"\x89HDF": ("is HDF5 (such as ASDF or NetCDF), which is not read", "export the record as miniSEED or text"),
    b"MATLAB": ("is a MATLAB file, which is not read", "save the record as text"),
    b"\x93NUMPY": ("is a NumPy file, which is not read", "save the record as text, or call hazdur.measure on it"),
    b"MS\x03": ("is miniSEED 3, which is not read", "convert it to miniSEED 2"),
    b"\xd0\xcf\x11\xe0": ("is an old .xls workbook or another Office file", "save it as .xlsx or CSV"),
}
_SPECTRA = r"\A\s*(response|fourier)( +and +fourier)?( +amplitude)? +spectr(a|um)\b"
_TEXT = {
    r"<FDSNStationXML": ("is station metadata, not a record", "give it as the inventory (--inventory) of one"),
    r"\A\s*<(!doctype html|html|head|body)": (
        "is a web page, not a record",
        "log in to the provider and download again",
    ),
    r"\A\s*<(\?xml|\w+[ :>])": ("is XML, not a record", _GIVE_THE_RECORD),
    r"\A\s*(\{\s*\"|\[\s*\{)": ("is JSON, which is not read", "save the record as columns of text"),
    r"\Aversion \S+git-lfs": ("is a Git LFS pointer to a file", "run git lfs pull"),
    r"Horizontal-1 Acc\. Filename": (
        "is PEER's search results, a list of records",
        "give it or its folder to a command",
    ),
    r"\A\s*(\*.*\n\s*)*ZEROS\s+\d+\s": ("is a SAC pole-zero file, not a record", _GIVE_THE_RECORD),
    r"\A\W*Per *\(s\)\W*PS[AV]": SPECTRUM,  # ITACA's .rs
    # The titles of COSMOS's and GeoNet's spectra, and of Volume 3, which goes on with the title of its accelerogram.
    _SPECTRA + r".*(chan|format v|from|gns)": SPECTRUM,
    _SPECTRA + r".*\n\s*(file +\d+ +of +)?(un)?corrected +accelerogram": SPECTRUM,
}


_AS_COLUMNS = "save its samples without the header as columns of text, and give their --dt and --units"
_THROUGH_OBSPY = "convert it to miniSEED or SAC, which ObsPy can do"

# What a file begins with, the name of its format, and the remedy.
_UNREAD_TEXT_FORMATS = (
    (r"(.*\n){0,2}.*\bFILE +\d+ +OF +UNCORRECTED ACCELEROGRAM DATA", "the USC or Caltech format", _AS_COLUMNS),
    (r"(.*\n){0,12}STATION +USC *#.*\n.*\nCOMP ", "the USC format", _AS_COLUMNS),
    (r"\* *VOL\d\w* +FILE", "the format of Iran's BHRC", _AS_COLUMNS),
    (r"(.*\n){0,15}\s*ARCHIVO EST.{1,2}NDAR DE ACELERACI", "the ASA format of Mexico's UNAM", _AS_COLUMNS),
    (r"(.*\n){0,8}WID[12] +\d{4}", "the GSE format", _THROUGH_OBSPY),
    (r"TIMESERIES .*\b(SLIST|TSPAIR)\b", "IRIS's SLIST or TSPAIR format", _THROUGH_OBSPY),
    (r"(?=(.*\n){0,13}.*-12345\.)([-+.\dE ]+\n){14}([-\d ]+\n){8}", "SAC's text form", _THROUGH_OBSPY),
)
_UNREAD_BINARY_FORMATS = (
    (rb"K.{15}KMI", "Kinemetrics' EVT format"),
    (rb"EH.{10}\x04\x16", "the REF TEK 130 format"),
    (rb"U:\x01\x00|:U\x00\x01", "the SEG-2 format"),
    (rb"P\0\0\0.{80}P\0\0\0|\0\0\0P.{80}\0\0\0P|KP.{80}PP", "the SEISAN format"),
    (rb"DATASET .*\r?\nFILE_TYPE", "the PDAS format"),
    (rb"I\x1f\0\0\0\0\0\0", "Nanometrics' Y format"),
)
_HEADER_CHARACTERS = 5000


def refuse_binary(data: bytes) -> None:
    """Refuse what its first bytes show to be something else."""
    packing = next((name for start, name in _PACKED.items() if data.startswith(start)), None)
    if packing or data[257:262] == b"ustar":
        raise NotARecord(f"is a {packing or 'tar'} archive", "unpack it, or give a zip archive")
    for start, refusal in _BINARY.items():
        if data.startswith(start):
            raise NotARecord(*refusal)
    for start, name in _UNREAD_BINARY_FORMATS:  # these lie beside their conversions, so a folder's are passed over
        if re.match(start, data[:_HEADER_CHARACTERS], re.DOTALL):
            raise NotARecord(f"is in {name}, which hazdur does not read", _THROUGH_OBSPY)


def refuse_text(text: str) -> None:
    """Refuse text that is plainly something else."""
    for pattern, refusal in _TEXT.items():
        if re.search(pattern, text[:_HEADER_CHARACTERS], re.IGNORECASE):
            raise NotARecord(*refusal)
    header = re.sub(r"\n\s*\n", "\n", text[:_HEADER_CHARACTERS].lstrip())
    for start, name, remedy in _UNREAD_TEXT_FORMATS:  # an error in a folder too, or a suite would lose a record
        if re.match(start, header, re.IGNORECASE):
            raise HazdurError(f"is in {name}, which hazdur does not read; {remedy}")
