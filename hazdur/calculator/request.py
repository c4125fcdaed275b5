"""The options of every product that runs a job, and of those that set duration models beside its amplitudes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from hazdur.base.arguments import numbers, whole_number
from hazdur.base.errors import HazdurError, fold
from hazdur.base.options import Option, Request
from hazdur.base.text import PathLike, to_number
from hazdur.base.typed import typed_decimals

if TYPE_CHECKING:
    from hazdur.calculator.durations.by_region import DurationModels
    from hazdur.distributions.scores import Seed
    from hazdur.models.trees.tree import TreeSource

_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 2**22


def typed_location(flag: str, text: str) -> tuple[float, float]:
    """A longitude and a latitude."""
    values = []
    with suppress(HazdurError):
        values = [to_number(word, ".") for word in text.replace(",", " ").split()]
    if len(values) != 2 or abs(values[0]) > 180 or abs(values[1]) > 90:
        raise HazdurError(
            f"{flag}: {text!r} is not a longitude and then a latitude; write it like {flag}=-118.25,34.05"
        )
    return values[0], values[1]


def typed_models(flag: str, texts: Iterable[str]) -> dict[str, Any] | None:
    """The models by region, with "*" for the rest.

    >>> typed_models("--duration-model", ["A", "Subduction Interface=B:0.4", "Subduction Interface=C:0.6"])
    {'*': 'A', 'Subduction Interface': {'B': 0.4, 'C': 0.6}}
    """
    branches: dict[str, dict[str, float | None]] = {}
    for text in texts:
        region, _, branch = text.rpartition("=")
        name, colon, weight = (part.strip() for part in branch.partition(":"))
        weights = branches.setdefault(region.strip() or "*", {})
        if not name or "," in name or name in weights:
            raise HazdurError(f'{flag}: {text!r} does not name one new model; write "[REGION=]NAME[:WEIGHT]"')
        try:
            weights[name] = to_number(weight, ".") if colon else None
        except HazdurError as error:
            raise HazdurError(f"{flag}: the weight {error}") from None
    models: dict[str, Any] = {}
    for region, weights in branches.items():
        if None not in weights.values():
            models[region] = weights
        elif len(weights) == 1:
            models[region] = next(iter(weights))
        else:
            raise HazdurError(
                f'{flag}: several models need a region each, as "REGION=NAME", or a weight each, as NAME:0.5'
            )
    return models or None


def typed_model_options(flag: str, texts: Iterable[str]) -> dict[str, Any] | None:
    """Options by name. Those for one region are gathered under its name.

    >>> typed_model_options("--model-option", ["equation=3.4", "Slab:region=taiwan", "Slab=ln_shift=0.1"])
    {'equation': '3.4', 'Slab': {'region': 'taiwan', 'ln_shift': 0.1}}
    """
    options: dict[str, Any] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        region, _, name = (part.strip() for part in name.rpartition(":"))
        if not region and not fold(name).endswith("_file") and (aimed := re.fullmatch(r"(\w+)\s*=\s*(.*)", value)):
            region, (name, value) = name, aimed.groups()  # written as --duration-model writes a region
        name = fold(name)
        of_region = options.setdefault(region, {}) if region else options
        if not (name and equals and value and isinstance(of_region, dict)) or name in of_region:
            raise HazdurError(f"{flag}: write {text!r} as [REGION:]name=value, and give each name once")
        of_region[name] = value
        if name != "equation" and "," not in value:
            with suppress(HazdurError):
                of_region[name] = to_number(value, ".")
    return options or None


def _typed_correlation(flag: str, text: str) -> float | str:
    """A number, or the name of a published table."""
    if text.strip()[:1].isalpha():
        return text
    try:
        return to_number(text, ".")
    except HazdurError as error:
        raise HazdurError(f"{flag}: {error}") from None


def _tree_samples(name: str, count: int) -> int:
    if not _FEWEST_SAMPLES <= count <= _MOST_SAMPLES:
        raise HazdurError(f"{name} is {count}; give {_FEWEST_SAMPLES} to {_MOST_SAMPLES:,}")
    return count


def _cores(name: str, value: Any) -> int:
    if (count := whole_number(name, value)) < 1:
        raise HazdurError(f"{name} is {count}; give 1 or more, or leave it out to use every core")
    return count


def checked_fractiles(name: str, value: Any) -> list[float]:
    """Fractiles in ascending order."""
    fractiles = sorted(set(numbers(name, value)))
    if not all(0 <= fractile <= 1 for fractile in fractiles):
        raise HazdurError(f"{name} are {fractiles}; give numbers from 0 to 1, such as 0.05 and 0.95")
    return fractiles


def checked_seed(_: str, seed: "Seed") -> int:
    """A seed as a whole number, which a result can record."""
    from hazdur.distributions.scores import resolve_seed  # it loads scipy

    return resolve_seed(seed)


@dataclass(frozen=True)
class JobRequest(Request):
    """A job, and what replaces its own sites."""

    path: Annotated[
        PathLike, Option("An OpenQuake job.ini, or the folder that holds it.", synonym="job", argument="job")
    ]
    _: KW_ONLY
    site: Annotated[
        tuple[float, float] | None,
        Option(
            "Use this one site in place of the job's.",
            in_python="Give (lon, lat) in degrees.",
            typed="Write it as --site=-118.25,34.05.",
            parse=typed_location,
        ),
    ] = None
    vs30: Annotated[float | None, Option("Use this Vs30 at every site.", unit="m/s")] = None
    z1pt0: Annotated[float | None, Option("Use this depth to 1 km/s at every site.", unit="m")] = None
    z2pt5: Annotated[float | None, Option("Use this depth to 2.5 km/s at every site.", unit="km")] = None
    cache: Annotated[bool, Option("Take the ruptures from the cache, or keep them there for the next run.")] = True
    cores: Annotated[
        int | None,
        Option("Use at most this many cores. The default is the engine's, which is all of them.", check=_cores),
    ] = None


@dataclass(frozen=True, kw_only=True)
class DurationOptions(Request):
    """The duration models that stand beside the amplitude models of a job, and the fractiles over their trees."""

    duration_model: Annotated[
        "DurationModels | None",
        Option(
            "The duration model. Each tectonic region has a default.",
            in_python='Give a model; or a mapping from regions, with "*" for the rest, to a model or to weighted ones.',
            typed='Write it as "[REGION=]NAME[:WEIGHT]", and repeat it for regions and branches.',
            synonym="model",
            parse=typed_models,
            repeat=True,
        ),
    ] = None
    duration_tree: Annotated[
        "TreeSource | None",
        Option('A logic tree of duration models: "standard", or a GSIM logic tree of your own.', typed_as=str),
    ] = None
    fractiles: Annotated[
        Sequence[float] | None,
        Option(
            "Add these fractiles over the source, amplitude and duration trees together. The default is the job's "
            "quantiles, or with a `duration_tree` 0.05,0.5,0.95.",
            check=checked_fractiles,
            parse=typed_decimals,
        ),
    ] = None
    tree_samples: Annotated[
        int | None,
        Option("The most realizations that the fractiles take; a larger tree is sampled.", check=_tree_samples),
    ] = None
    seed: Annotated[
        "Seed",
        Option(
            "The seed of any sample of the trees. The default is the job's random_seed.",
            in_python="Give a whole number or a NumPy Generator.",
            check=checked_seed,
            typed_as=int,
        ),
    ] = None
    model_options: Annotated[
        Mapping[str, Any] | None,
        Option(
            "GSIM options for hazdur's own duration models.",
            in_python='An entry such as `{"Subduction IntraSlab": {"region": "taiwan"}}` is for that region alone.',
            typed='Write each as equation=3.4; or for one region, as "REGION:NAME=VALUE".',
            flags=["--model-option"],
            parse=typed_model_options,
            repeat=True,
        ),
    ] = None
    correlation: Annotated[
        float | str | None,
        Option(
            "The correlation of duration with amplitude: a number, Bradley2011 or BakerBradley2017.",
            parse=_typed_correlation,
        ),
    ] = None
    direct: Annotated[bool, Option("Sum rupture by rupture and merge none, which is slow.")] = False
