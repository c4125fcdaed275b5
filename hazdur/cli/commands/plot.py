"""hazdur plot."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hazdur.base.atomic import atomic_file, refuse_existing
from hazdur.base.errors import HazdurError, choose
from hazdur.base.text import to_number
from hazdur.cli.engine_options import stated
from hazdur.cli.output import OverwriteOption, say

_FIGURES = (
    "The figure to draw. Every result has map and maps. That of run also has curves, spectra, floors, fractiles and "
    "quantiles, or for a scenario fan; that of conditional has distribution, spectrum, fractiles, tornado and joint; "
    "and that of disagg has disaggregation. The default is the map or, with --site, that site's main figure."
)


def command(
    results: Annotated[list[Path], typer.Argument(help="A result's folder or NetCDF file; several go side by side.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The file to write: a .png, .pdf or .svg figure, or the .html page.")
    ],
    figure: Annotated[str | None, typer.Option(help=_FIGURES)] = None,
    site: Annotated[str | None, typer.Option(help="A site's number or name, or LON,LAT.")] = None,
    frequency: Annotated[
        float | None, typer.Option(help="The channel in Hz. The default is the one nearest 1.1 Hz.")
    ] = None,
    imt: Annotated[str | None, typer.Option(help="Another measure, such as D5-95.")] = None,
    given: Annotated[str | None, typer.Option(help="One of a conditional result's amplitudes.")] = None,
    return_period: Annotated[
        float | None, typer.Option(help="The return period in years. The default is 475, or else the first.")
    ] = None,
    floor: Annotated[str | None, typer.Option(help="Draw one of the run's --floors, such as VII.")] = None,
    fractile: Annotated[float | None, typer.Option(help="Draw one of the result's fractiles, such as 0.84.")] = None,
    quantile: Annotated[
        float | None, typer.Option(help="Draw a quantile of the duration, or of a run's logic tree, such as 0.84.")
    ] = None,
    quantity: Annotated[
        str | None, typer.Option(help="Map the amplitude, magnitude, distance, share or outside-share instead.")
    ] = None,
    region: Annotated[str | None, typer.Option(help="The tectonic region whose share to map.")] = None,
    colour_range: Annotated[
        str | None,
        typer.Option(
            "--colour-range",
            "--color-range",
            "--range",
            help="Set the ends of the colour scale, as LOW,HIGH in the map's units.",
        ),
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Draw any figure of a stored result again, for a chosen channel, site, floor, return period or colour range.

    Example: hazdur plot maps --frequency 4.2 --return-period 2475 --colour-range 10,40 -o map.pdf
    """
    from hazdur.models.prediction.inputs import INPUTS
    from hazdur.output.drawing import style
    from hazdur.output.netcdf import open_result
    from hazdur.output.page import report_page
    from hazdur.results import figures

    format = choose(f"format for {output}:", output.suffix[1:], (*style.FORMATS, "html"))
    refuse_existing(output, overwrite)
    choices = stated(
        figure=figure,
        site=site,
        frequency=frequency,
        imt=imt,
        given=given,
        return_period=return_period,
        floor=None if floor is None else INPUTS["intensity"].parse(floor),
        fractile=fractile,
        quantile=quantile,
        quantity=quantity,
        region=region,
        colour_range=None if colour_range is None else _limits(colour_range),
    )
    opened = [open_result(_file_for(path, choices)) for path in results]
    if format != "html":
        style.save(figures.plot(opened, **choices), output, overwrite=overwrite)
    elif choices or len(opened) > 1:
        raise HazdurError("a page holds the whole of one result; leave out the other options")
    else:
        with atomic_file(output, overwrite=overwrite) as scratch:
            scratch.write_bytes(report_page(opened[0]))
    say(f"wrote {output}")


def _file_for(path: Path, choices: dict[str, Any]) -> Path:
    """In a folder with several results, the first that has such a figure."""
    from hazdur.output.netcdf import stored_results
    from hazdur.results.figures import offers

    files = stored_results(path) if path.is_dir() else [path]
    if len(files) == 1:
        return files[0]
    file = next((file for file in files if offers(file.stem, choices)), files[0])
    say(f"note: {path} holds several results, and this is {file.name}; name the file to draw another")
    return file


def _limits(text: str) -> tuple[float, float]:
    try:
        low, high = (to_number(word, ".") for word in text.replace(",", " ").split())
    except ValueError:
        raise HazdurError(f"--colour-range: {text!r} is not two numbers; write it like 10,40") from None
    return low, high
