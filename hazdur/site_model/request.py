"""What can be asked of `hazdur site-model`."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

from hazdur.base.box import Box, typed_edges
from hazdur.base.errors import HazdurError
from hazdur.base.options import Option, Request
from hazdur.base.text import PathLike

Grids = PathLike | Iterable[PathLike] | None


class Quantity(NamedTuple):
    """A site parameter that a grid can hold, and the `unit` that the engine has it in.

    `names` gives, for each name that a column or variable may have, the unit that this name implies. `largest` is the
    range in which a grid's largest value must lie; outside it, the grid is taken to be in another unit.
    """

    unit: str
    names: dict[str, str]
    largest: tuple[float, float]


QUANTITIES = {
    "vs30": Quantity("m/s", {"vs30": "m/s"}, (50, 5000)),
    "z1pt0": Quantity("m", {"z1pt0": "m", "z1.0": "m", "z1p0": "km"}, (10, 10_000)),  # the USGS's z1p0 is in km
    "z2pt5": Quantity("km", {"z2pt5": "km", "z2.5": "km", "z2p5": "km"}, (0, 30)),
}
EVERY_NAME = {name: unit for quantity in QUANTITIES.values() for name, unit in quantity.names.items()}


def _paths(name: str, given: Grids) -> list[Path]:
    try:
        return [Path(file) for file in ([given] if isinstance(given, str | os.PathLike) else given or ())]
    except TypeError:
        fix = "; one value for all sites is default_vs30" if name == "vs30" else ""
        raise HazdurError(f"{name} takes the path of a grid, or a list of paths{fix}") from None


def _grid_of(quantity: str) -> Option:
    return Option(f"The path of a grid of {quantity}, or several.", check=_paths, repeat=True, metavar="GRID")


@dataclass(frozen=True)
class SiteModelRequest(Request):
    """The sites, and the grids from which they take their Vs30 and basin depths."""

    path: Annotated[PathLike, Option("The CSV file to write.", flags=["--output", "-o"], metavar="FILE")]
    job: Annotated[
        PathLike | None,
        Option("A job.ini whose sites or region to take. Its own site names and columns are kept.", argument="job"),
    ] = None
    _: KW_ONLY
    bbox: Annotated[
        Sequence[float] | None,
        Option(
            "In place of a job, a box to fill with sites: west, south, east and north, in degrees.",
            check=lambda _, edges: Box.checked(edges),
            parse=typed_edges,
            metavar="WEST,SOUTH,EAST,NORTH",
        ),
    ] = None
    spacing: Annotated[float | None, Option("The distance between the sites in the box.", "km", metavar="KM")] = None
    vs30: Annotated[Grids, _grid_of("Vs30 (m/s)")] = None
    z1pt0: Annotated[Grids, _grid_of("the depth to 1 km/s (m)")] = None
    z2pt5: Annotated[Grids, _grid_of("the depth to 2.5 km/s (km)")] = None
    default_vs30: Annotated[
        float | None,
        Option("Give this Vs30 to land that no grid covers, which is otherwise dropped.", unit="m/s", metavar="M/S"),
    ] = None
    overwrite: Annotated[bool, Option("Replace an existing file.")] = False

    def grids(self, name: str) -> list[Path]:
        """The files that were given for one of the QUANTITIES."""
        return getattr(self, name) or []

    def check(self) -> None:
        if (self.job is None) == (self.bbox is None) or (self.bbox is None) != (self.spacing is None):
            raise HazdurError("give either a job, or --bbox with --spacing")
        if Path(self.path).suffix.lower() != ".csv":
            raise HazdurError(f"{self.path}: a site model is a CSV file; end its name with .csv")
        if self.spacing is not None and not 0 < self.spacing < math.inf:
            raise HazdurError(f"--spacing: {self.spacing:g} is not a distance; give the km between sites")
        least, most = QUANTITIES["vs30"].largest
        if self.default_vs30 is not None and not least <= self.default_vs30 <= most:
            raise HazdurError(f"--default-vs30: {self.default_vs30:g} is not a Vs30; give {least:g} to {most:g} m/s")
