"""What can be asked of `plot`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from hazdur.base.errors import HazdurError
from hazdur.base.options import Option, Request
from hazdur.base.site_choice import SiteChoice
from hazdur.base.text import to_number

if TYPE_CHECKING:
    import xarray as xr


def _typed_range(flag: str, text: str) -> tuple[float, float]:
    try:
        low, high = (to_number(word, ".") for word in text.replace(",", " ").split())
    except ValueError:
        raise HazdurError(f"{flag}: {text!r} is not two numbers; write it like 10,40") from None
    return low, high


@dataclass(frozen=True)
class PlotRequest(Request):
    """A result, one of its figures, and the choices that the figure is to follow."""

    result: Annotated[
        "xr.Dataset | Sequence[xr.Dataset]",
        Option(
            "Any result. Several give their maps side by side, and each takes the choices that it has.",
            typed="Give a result's folder or NetCDF file.",
            argument="results",
            typed_as=Path,
            repeat=True,
        ),
    ]
    figure: Annotated[
        str | None,
        Option(
            "The figure to draw. Every result has map and maps. That of run also has curves, spectra, floors, "
            "fractiles and quantiles, or for a scenario fan; that of conditional has distribution, spectrum, "
            "fractiles, tornado and joint; that of disagg has disaggregation; and that of risk has risk and fit. The "
            "default is the map or, with `site`, that site's main figure."
        ),
    ] = None
    _: KW_ONLY
    site: Annotated[
        SiteChoice | None,
        Option(
            "A site's number or name, or its longitude and latitude in degrees.",
            typed="Write a place as LON,LAT.",
            typed_as=str,
        ),
    ] = None
    frequency: Annotated[float | None, Option("The channel in Hz. The default is the one nearest 1.1 Hz.")] = None
    imt: Annotated[str | None, Option("Another measure, such as D5-95.")] = None
    given: Annotated[str | None, Option("One of a conditional result's amplitudes. The default is the first.")] = None
    return_period: Annotated[
        float | None, Option("The return period in years. The default is 475, or else the first.")
    ] = None
    floor: Annotated[
        float | str | None, Option("One of the run's floors on Modified Mercalli intensity, such as VII.", typed_as=str)
    ] = None
    fractile: Annotated[float | None, Option("One of the result's fractiles, such as 0.84.")] = None
    quantile: Annotated[float | None, Option("A quantile of the duration, or of a run's logic tree, such as 0.84.")] = (
        None
    )
    quantity: Annotated[
        str | None,
        Option(
            "Map the amplitude, magnitude, distance, share or outside-share instead; or of a risk, the rate-ratio, "
            "probability or duration."
        ),
    ] = None
    region: Annotated[str | None, Option("The tectonic region whose share to map.")] = None
    colour_range: Annotated[
        tuple[float, float] | None,
        Option(
            "The low and the high end of the colour scale, in the map's units.",
            typed="Write them as LOW,HIGH.",
            parse=_typed_range,
            flags=("--colour-range", "--color-range", "--range"),
        ),
    ] = None
