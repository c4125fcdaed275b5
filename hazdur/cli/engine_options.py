"""The options that the commands which run a job share, and their text as Python values."""

from pathlib import Path
from typing import Annotated, Any

import typer

JobArgument = Annotated[Path, typer.Argument(help="An OpenQuake job.ini, or the folder that holds it.")]
VerboseOption = Annotated[bool, typer.Option("--verbose", help="Show the engine's whole log, and any traceback.")]
SiteOption = Annotated[
    str | None, typer.Option(help="Use this one site in place of the job's. Write it as --site=-118.25,34.05.")
]
Vs30Option = Annotated[float | None, typer.Option(help="Use this Vs30, in m/s, in place of the job's.")]
Z1pt0Option = Annotated[float | None, typer.Option(help="Use this depth to 1 km/s, in m, in place of the job's.")]
Z2pt5Option = Annotated[float | None, typer.Option(help="Use this depth to 2.5 km/s, in km, in place of the job's.")]
FiguresOption = Annotated[bool, typer.Option(help="Draw the figures and report.html.")]
DirectOption = Annotated[bool, typer.Option("--direct", help="Sum rupture by rupture and merge none, which is slow.")]
CacheOption = Annotated[bool, typer.Option(help="Use the cache of ruptures: see `hazdur cache --help`.")]
DurationModelOption = Annotated[
    list[str] | None,
    typer.Option(help='Choose a duration model, as "[REGION=]NAME[:WEIGHT]". Repeat it for regions and branches.'),
]
DurationTreeOption = Annotated[
    str | None, typer.Option(help='A logic tree of duration models: "standard", or a GSIM logic tree of your own.')
]
TreeSamplesOption = Annotated[
    int | None, typer.Option(help="The most realizations that fractiles take; a larger tree is sampled.")
]
ModelOption = Annotated[
    list[str] | None,
    typer.Option(help='An option of our duration models, as equation=3.4; for one region, "REGION:NAME=VALUE".'),
]
CorrelationOption = Annotated[
    str | None,
    typer.Option(help="Set the correlation of duration with amplitude: a number, Bradley2011 or BakerBradley2017."),
]


def stated(**settings: Any) -> dict[str, Any]:
    """The settings that the user gave, so that the defaults stay in one place."""
    return {name: value for name, value in settings.items() if value is not None and value is not False}
