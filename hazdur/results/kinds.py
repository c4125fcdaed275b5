"""The kinds of result, and the public functions that open, summarise or draw any of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from hazdur.base.errors import HazdurError, choose
from hazdur.base.options import takes
from hazdur.base.text import PathLike
from hazdur.design.result import CONDITIONAL
from hazdur.disaggregation.result import DISAGGREGATION
from hazdur.hazard.result import HAZARD
from hazdur.output.facts import facts, warnings_of
from hazdur.output.kind import Choices, ResultKind
from hazdur.output.map_layer import range_table
from hazdur.output.netcdf import read_result
from hazdur.output.older_files import up_to_date
from hazdur.output.sites import Sites
from hazdur.results.request import PlotRequest
from hazdur.risk import words as risk_words
from hazdur.risk.result import RISK
from hazdur.sampling.fields import FIELDS, drawn_names

if TYPE_CHECKING:
    from hazdur.output.drawing.style import Figure


# A Dataset is of the first kind that recognises it, and a folder's main result is the first of these that it holds.
KINDS = (HAZARD, CONDITIONAL, DISAGGREGATION, FIELDS, RISK)


def kind_of(result: xr.Dataset) -> ResultKind:
    if not isinstance(result, xr.Dataset):
        raise HazdurError(f"a {type(result).__name__} is not a result; give a Dataset from hazdur.jobs or open_result")
    for kind in KINDS:
        if kind.recognises(result):
            return kind
    raise HazdurError("this is not a result of run, conditional, disagg, risk or sample; give one, such as hazard.nc")


def stored_kinds(folder: Path) -> list[ResultKind]:
    """The kinds of the results in a folder, which must hold at least one."""
    if kinds := [kind for kind in KINDS if (folder / kind.file_name).is_file()]:
        return kinds
    names = ", ".join(kind.file_name for kind in KINDS)
    raise HazdurError(f"{folder}: holds none of {names}; give a folder or a NetCDF file that hazdur wrote")


def open_result(path: PathLike) -> xr.Dataset:
    """Load a NetCDF file that hazdur wrote, or the result in the folder of `run`, `conditional`, `disagg` or `risk`.

    Of several results in one folder, it takes the first of hazard.nc, conditional.nc, disaggregation.nc, fields.nc and
    risk.nc.

    Parameters:
        path: the file or the folder.

    Returns:
        The result, wholly in memory. Each variable has its unit among its attributes.
    """
    path = Path(path)
    return read_result(path / stored_kinds(path)[0].file_name if path.is_dir() else path)


class _Text(str):
    """Text that a notebook or a prompt shows as it is."""

    def __repr__(self) -> str:
        return str(self)


def summary(result: xr.Dataset | dict[str, xr.Dataset]) -> str:
    """What a result is, the models behind it, the range of its main maps, and its warnings.

    Parameters:
        result: what a function of `hazdur.jobs` returned, or what `hazdur.open_result` read.

    Returns:
        A few lines of text, to print.
    """
    if isinstance(result, dict):
        return _Text("\n\n".join(summary(part) for part in result.values()))
    kind, result = kind_of(result), up_to_date(result)
    title = result.attrs.get("title", "")
    lines = [kind.heading + (f": {title}" if title else "")]
    lines += [f"{heading}: {text}" for heading, text in facts(result).items()]
    if "lon" in result.variables:
        lines.insert(1, f"Sites: {Sites.of(result).summary()}")
        lines += ["", range_table(kind.map_layers(result)).to_string(index=False), ""]
    else:
        lines += [f"{name}: {dict(result[name].sizes)}" for name in drawn_names(result)]
    if kind is RISK:
        lines += [*risk_words.answers(result), *risk_words.structure(result)]
    lines += [f"Warning: {line}" for line in warnings_of(result)]
    return _Text("\n".join(lines).rstrip())


def report_page(result: xr.Dataset, command: str = "plot") -> bytes:
    """The report of a result at a few sites, or else its interactive page. It records the `command` that wrote it."""
    kind, result = kind_of(result), up_to_date(result)
    if kind.has_report(result):
        return kind.report(result).page(command)
    from hazdur.output.page import result_page  # it imports matplotlib

    return result_page(kind, result, command)


@takes(PlotRequest)
def plot(request: PlotRequest) -> "Figure":
    """A figure of any result: by default its main map or, for a `site`, that site's main figure.

    A choice that the figure cannot follow is refused.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    choices = {name: value for name, value in vars(request).items() if value is not None}
    choices.pop("result", None)
    choices.pop("figure", None)
    results: list[Any] = list(request.result) if isinstance(request.result, list | tuple) else [request.result]
    if len(results) > 1:
        if request.figure not in (None, "map") or "site" in choices:
            raise HazdurError("only maps are drawn side by side; for another figure or a site, give one result")
        return _side_by_side(results, choices)
    figures = kind_of(results[0]).figures()
    usual = "map"
    if "site" in choices or "lon" not in results[0].variables:
        usual = next(name for name, figure in figures.items() if "site" in figure.choices)
    name = choose("figure for this result:", request.figure or usual, figures)
    if unused := [choice.replace("_", " ") for choice in choices if choice not in figures[name].choices]:
        raise HazdurError(f"the figure {name!r} has no choice of {unused[0]}; leave it out, or choose another figure")
    return figures[name].draw(up_to_date(results[0]), choices)


def _side_by_side(results: Sequence[xr.Dataset], choices: Choices) -> "Figure":
    from hazdur.output.drawing.maps import side_by_side  # it imports matplotlib

    maps, used = [], {"quantity", "colour_range"}
    for result in results:
        kind, result = kind_of(result), up_to_date(result)
        tags = {name for layer in kind.map_layers(result) for name, value in layer.tags.items() if value is not None}
        used |= tags
        followed = {name: value for name, value in choices.items() if name in {*tags, "quantity"}}
        maps.append((kind, result, kind.chosen_layer(result, followed)))
    if unused := sorted(choices.keys() - used):
        raise HazdurError(f"none of these results has a choice of {unused[0].replace('_', ' ')}; leave it out")
    return side_by_side(maps, choices.get("colour_range"))
