"""hazdur plot."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hazdur.base.atomic import atomic_file, refuse_existing
from hazdur.base.errors import HazdurError, choose
from hazdur.cli.options import asks
from hazdur.cli.output import OverwriteOption, say
from hazdur.results.request import PlotRequest


@asks(PlotRequest)
def command(
    asked: dict[str, Any],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The file to write: a .png, .pdf or .svg figure, or the .html page.")
    ],
    overwrite: OverwriteOption = False,
) -> None:
    """Draw any figure of a stored result again, for a chosen channel, site, floor, return period or colour range.

    Example: hazdur plot maps --frequency 4.2 --return-period 2475 --colour-range 10,40 -o map.pdf
    """
    from hazdur.output.drawing import style
    from hazdur.results.kinds import open_result, plot, report_page

    format = choose(f"format for {output}:", output.suffix[1:], (*style.FORMATS, "html"))
    refuse_existing(output, overwrite)
    paths = asked.pop("result")
    results = [open_result(_file_for(path, asked)) for path in paths]
    if format != "html":
        style.save(plot(results, **asked), output, overwrite=overwrite)
    elif asked or len(results) > 1:
        raise HazdurError("a page holds the whole of one result; leave out the other options")
    else:
        with atomic_file(output, overwrite=overwrite) as scratch:
            scratch.write_bytes(report_page(results[0]))
    say(f"wrote {output}")


def _file_for(path: Path, asked: dict[str, Any]) -> Path:
    """In a folder with several results, the file of the first that has a figure with the options that were asked."""
    from hazdur.results.kinds import stored_kinds

    kinds = stored_kinds(path) if path.is_dir() else []
    if len(kinds) < 2:
        return path
    offering = (
        kind
        for kind in kinds
        for name, figure in kind.figures().items()
        if name == asked.get("figure", name) and asked.keys() <= {"figure", *figure.choices}
    )
    file = path / next(offering, kinds[0]).file_name
    say(f"note: {path} holds several results, and this is {file.name}; name the file to draw another")
    return file
