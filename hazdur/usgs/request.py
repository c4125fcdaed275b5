"""What can be asked of `hazdur import-nshm`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from hazdur.base.box import Box, typed_edges
from hazdur.base.options import Option, Request
from hazdur.base.text import PathLike


@dataclass(frozen=True)
class ImportRequest(Request):
    """An nshmp-haz model, how much of it to convert, and where to put it."""

    source: Annotated[
        PathLike,
        Option(
            "An nshmp-haz XML model's folder, one source set's file, or a zip or tar archive. A folder in an archive "
            'is written as "models.zip/Western US".',
            argument="source",
            metavar="SRC",
        ),
    ]
    output: Annotated[
        PathLike,
        Option(
            "The folder to write. It gets job.ini, and the sources' entry file is source_model_logic_tree.xml.",
            flags=["--output", "-o"],
            metavar="DIR",
        ),
    ]
    _: KW_ONLY
    bbox: Annotated[
        Sequence[float] | None,
        Option(
            "West, south, east and north, in degrees. Keep the grid nodes in this box, and the whole of every fault or "
            "rupture that reaches into it. Leave a margin of your job's maximum_distance around your sites; a site "
            "outside is refused. Across the antimeridian, write 170 to 190 or 170 to -170.",
            check=lambda _, edges: Box.checked(edges),
            parse=typed_edges,
            metavar="WEST,SOUTH,EAST,NORTH",
        ),
    ] = None
    overwrite: Annotated[
        bool, Option("Replace an earlier import. A job or ground-motion logic tree that you wrote or edited is kept.")
    ] = False
    independent_clusters: Annotated[
        bool,
        Option(
            "Make each earthquake of a cluster a source of its own, at the cluster's rate. That suits event-based jobs "
            "and any investigation_time, but overstates the hazard at return periods near the cluster's own."
        ),
    ] = False
