"""The options that the commands which run a job share, and their text as Python values."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from hazdur.base.errors import HazdurError, fold
from hazdur.base.text import to_number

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


def location(text: str | None) -> tuple[float, float] | None:
    """The value of --site."""
    if text is None:
        return None
    values = []
    with suppress(HazdurError):
        values = [to_number(word, ".") for word in text.replace(",", " ").split()]
    if len(values) != 2 or abs(values[0]) > 180 or abs(values[1]) > 90:
        raise HazdurError(
            f"--site: {text!r} is not a longitude and then a latitude; write it like --site=-118.25,34.05"
        )
    return values[0], values[1]


def duration_models(texts: Iterable[str] | None) -> dict[str, Any] | None:
    """The values of --duration-model, by region, with "*" for the rest.

    >>> duration_models(["A", "Subduction Interface=B:0.4", "Subduction Interface=C:0.6"])
    {'*': 'A', 'Subduction Interface': {'B': 0.4, 'C': 0.6}}
    """
    branches: dict[str, dict[str, float | None]] = {}
    for text in texts or ():
        region, _, branch = text.rpartition("=")
        name, colon, weight = (part.strip() for part in branch.partition(":"))
        own = branches.setdefault(region.strip() or "*", {})
        if not name or "," in name or name in own:
            raise HazdurError(f'--duration-model: {text!r} does not name one new model; write "[REGION=]NAME[:WEIGHT]"')
        try:
            own[name] = to_number(weight, ".") if colon else None
        except HazdurError as error:
            raise HazdurError(f"--duration-model: the weight {error}") from None
    models: dict[str, Any] = {}
    for region, own in branches.items():
        if None not in own.values():
            models[region] = own
        elif len(own) == 1:
            models[region] = next(iter(own))
        else:
            raise HazdurError(
                '--duration-model: several models need a region each, as "REGION=NAME", or a weight each, as NAME:0.5'
            )
    return models or None


def model_options(texts: Iterable[str] | None) -> dict[str, Any] | None:
    """The values of --model-option. Those for one region are gathered under its name.

    >>> model_options(["equation=3.4", "Slab:region=taiwan", "Slab=ln_shift=0.1"])
    {'equation': '3.4', 'Slab': {'region': 'taiwan', 'ln_shift': 0.1}}
    """
    options: dict[str, Any] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        region, _, name = (part.strip() for part in name.rpartition(":"))
        if not region and not fold(name).endswith("_file") and (aimed := re.fullmatch(r"(\w+)\s*=\s*(.*)", value)):
            region, (name, value) = name, aimed.groups()  # written as --duration-model writes a region
        name = fold(name)
        own = options.setdefault(region, {}) if region else options
        if not (name and equals and value and isinstance(own, dict)) or name in own:
            raise HazdurError(f"--model-option: write {text!r} as [REGION:]name=value, and give each name once")
        own[name] = value
        if name != "equation" and "," not in value:
            with suppress(HazdurError):
                own[name] = to_number(value, ".")
    return options or None


def correlation_choice(text: str | None) -> float | str | None:
    """The value of --correlation: a number, or the name of a published table."""
    if text is None or text.strip()[:1].isalpha():
        return text
    try:
        return to_number(text, ".")
    except HazdurError as error:
        raise HazdurError(f"--correlation: {error}") from None


def stated(**settings: Any) -> dict[str, Any]:
    """The settings that the user gave, so that the defaults stay in one place."""
    return {name: value for name, value in settings.items() if value is not None and value is not False}
