"""What predict, sample and compare share: a flag for each input of the models, and the printing of long tables."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import make_dataclass
from typing import TYPE_CHECKING, Annotated

from hazdur.cli.options import Command, asks
from hazdur.cli.output import Format, print_table, remark
from hazdur.sampling.request import MODEL_ARGUMENTS, ModelRequest

if TYPE_CHECKING:
    import pandas as pd

    from hazdur.models.prediction.prediction import Prediction

_VALUES = ("estimate", "duration")  # the first column that is not a scenario's, a channel's or a draw's label
_ABOUT = ("measure", "units", "model", "duration_tree", "equation", "status", "component", "outside_share")


def asks_with_inputs(request: type[ModelRequest]) -> Callable[[Command], Command]:
    """As `asks`, and with a flag for each input and option of the models."""
    fields = [(name, Annotated[kind, option], None) for name, (kind, option) in MODEL_ARGUMENTS.items()]
    arguments = make_dataclass("ModelArguments", fields, frozen=True, kw_only=True)
    return asks(make_dataclass(request.__name__, [], bases=(request, arguments), frozen=True))


def say_if_no_spread(predictions: Sequence["Prediction"]) -> None:
    """Say so if a result comes from one duration model."""
    if words := predictions[0].attrs.get("no_epistemic_spread"):
        remark(f"note: epistemic spread: {words}")


def _print_page(page: "pd.DataFrame") -> None:
    """Whatever is alike in all rows is said once, and the rest of what tells the rows apart comes first."""
    names = list(page.columns)
    first_value = next((k for k, name in enumerate(names) if name in _VALUES), 1)
    print_table(page, keys=first_value, once=[*names[:first_value], *_ABOUT] if len(page) > 1 else _ABOUT)


def print_pages(pages: Iterable["pd.DataFrame"], format: Format) -> None:
    """Pieces of one table on stdout, as one CSV or JSON text. For the eye, each is aligned under its own header."""
    from hazdur.output.tables import csv_text, json_text

    for number, page in enumerate(pages):
        if format is Format.table:
            _print_page(page)
        elif format is Format.csv:
            sys.stdout.write(csv_text(page, header=number == 0))
        else:
            objects = json_text(page).removeprefix("[").removesuffix("\n]\n")
            sys.stdout.write(("," if number else "[") + objects)
    if format is Format.json:
        sys.stdout.write("\n]\n")
