"""The cells of an .xlsx workbook, as text."""

import io
import warnings
import zipfile

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike
from hazdur.base.xml import refuse_entities

Rows = list[tuple[int, list[str]]]


def is_workbook(data: bytes, source: PathLike) -> bool:
    """Whether a table is an .xlsx workbook, and not text. The older .xls is refused."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise HazdurError(f"{source}: is an old .xls workbook; save it as .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, source: PathLike) -> dict[str, Rows]:
    """The numbered, non-empty rows of each visible sheet. A formula gives its stored value."""
    try:
        with warnings.catch_warnings(action="ignore"):
            _check_archive(data, source)
            return _sheets(data, source)
    except HazdurError:
        raise
    except Exception as error:  # zipfile and openpyxl raise a dozen kinds on a damaged file
        raise HazdurError(
            f"{source}: cannot be read as an .xlsx workbook ({type(error).__name__}); save it again, or as CSV"
        ) from None


def _check_archive(data: bytes, source: PathLike) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.check(size, limits.FILE_BYTES, f"{source}: unpacked size in bytes", "save the table as CSV")
        for name in archive.namelist():
            content = archive.read(name)
            if name.endswith((".xml", ".rels")) or b"<!DOCTYPE" in content:
                refuse_entities(content, source)


def _sheets(data: bytes, source: PathLike) -> dict[str, Rows]:
    import openpyxl

    sheets: dict[str, Rows] = {}
    cells = 0
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = []
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(row) + 1
            limits.check(cells, limits.TABLE_CELLS, f"{source}: cells", "split the table")
            texts = ["" if value is None else str(value).replace("\u2212", "-").strip() for value in row]
            if any(texts):
                rows.append((number, texts))
    return sheets
