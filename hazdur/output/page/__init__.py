"""report.html: one file in which to explore a result, with no network and no server."""

import html
import json
import re
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

from hazdur._version import __version__
from hazdur.base.errors import HazdurError
from hazdur.output.facts import full_record
from hazdur.output.geography import CREDIT
from hazdur.output.page.content import page_content
from hazdur.output.sites import Sites
from hazdur.output.words import shortened
from hazdur.results.kinds import kind_of
from hazdur.results.summary import HEADINGS, meaning, warnings_of

_LONGEST, _MOST_WARNINGS = 2000, 100


def report_page(result: xr.Dataset, command: str = "plot") -> bytes:
    """The page of a result. Users' text reaches it only escaped, or as JSON that its script shows as text."""
    content, thinning = page_content(result)
    heading = HEADINGS[kind_of(result)]
    stated = {"Sites": Sites.of(result).summary(), **full_record(result)}
    said = warnings_of(result)
    if len(said) > _MOST_WARNINGS:
        said = [*said[:_MOST_WARNINGS], f"{len(said) - _MOST_WARNINGS:,} more are in the NetCDF file."]
    none = "None." if "warnings" in result.attrs else "This result has no record of its warnings."
    parts = {
        "command": command,
        "heading": heading,
        "title": _text(result.attrs.get("title", "")),
        "thinning": "".join(f'<p class="notice">{_text(line)}</p>' for line in thinning),
        "meaning": "".join(f"<h2>{name}</h2><p>{_text(text)}</p>" for name, text in meaning(result).items()),
        "warnings": "".join(f"<li>{_text(line)}</li>" for line in said or [none]),
        "facts": "".join(f"<dt>{_text(name)}</dt><dd>{_text(text)}</dd>" for name, text in stated.items()),
        "credit": f"hazdur {__version__}. {CREDIT}, LGPL. Drawn with Plotly.js, MIT licence.",
        "content": json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "plotly": _plotly(),
        "style": _own("page.css"),
        "script": _own("page.js"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _own("page.html")).encode(errors="replace")


def _text(text: object) -> str:
    return html.escape(shortened(str(text), _LONGEST))


def _own(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _plotly() -> str:
    """Plotly.js, from the Python package, which need not be imported for it."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise HazdurError("report.html needs the package plotly; install it with pip, or pass --no-figures")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
