"""What can be asked of `hazdur residuals`."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from hazdur.base.errors import HazdurError
from hazdur.base.options import Option
from hazdur.base.text import PathLike
from hazdur.calculator.request import typed_model_options
from hazdur.records.request import (
    ComponentOption,
    HorizontalOption,
    ProcessingOptions,
    ReadingOptions,
    WindowOptions,
    checked_motion,
)

if TYPE_CHECKING:
    from hazdur.models.model import Model
    from hazdur.models.trees.tree import TreeSource


@dataclass(frozen=True)
class ResidualsRequest(ReadingOptions, WindowOptions, ProcessingOptions):
    """A table of records, which of its rows to use, and the model to test against them."""

    path: Annotated[
        PathLike,
        Option(
            "A table with the model's inputs, and a column `file` or of observed durations (s). It may also be PEER's "
            "search results, or the folder or zip archive that holds them. A column `event` separates event terms.",
            argument="records",
        ),
    ]
    model: Annotated[
        "str | Model | None",
        Option(
            "The model. By default NovikovaTrifunac1994, or for a significant duration that of each row's setting.",
            in_python="Give a model or its name.",
            synonym="duration_model",
            typed_as=str,
        ),
    ] = None
    _: KW_ONLY
    duration: Annotated[str | None, Option("The significant duration, such as D5-95; D5-75 by default.")] = None
    duration_tree: Annotated[
        "TreeSource | None",
        Option('In place of a model, a logic tree of them: "standard", or a GSIM logic tree.', typed_as=str),
    ] = None
    model_options: Annotated[
        Mapping[str, Any] | None,
        Option(
            "Options of the model.",
            in_python='Such as `{"equation": "3.4"}` or `{"coefficients": "mine.csv"}`.',
            typed="Write each as region=new_zealand, and repeat it for several.",
            flags=["--model-option"],
            parse=typed_model_options,
            repeat=True,
        ),
    ] = None
    component: ComponentOption = None
    horizontal: HorizontalOption = None
    setting: Annotated[str | None, Option("Keep only crustal, interface or slab earthquakes.")] = None
    min_magnitude: Annotated[float | None, Option("Leave out smaller earthquakes.")] = None
    max_magnitude: Annotated[float | None, Option("Leave out larger earthquakes.")] = None
    where: Annotated[
        str | Sequence[str],
        Option(
            'Keep the rows that meet a condition such as "rrup_km<=100", or all of several.',
            check=lambda _, conditions: [conditions] if isinstance(conditions, str) else conditions,
            repeat=True,
        ),
    ] = ()
    flatfile: Annotated[bool, Option("Use the table's own durations, although it names files.")] = False
    complete_only: Annotated[bool, Option("Leave out the channels whose energy is still rising at the end.")] = False
    motion: Annotated[
        str | None,
        Option(
            "What the frequency channels measure: acceleration, velocity or displacement. By default it is the "
            "model's, or else acceleration.",
            check=lambda name, motion: motion and checked_motion(name, motion),
        ),
    ] = None
    refit: Annotated[
        bool, Option("Also fit the equation of NovikovaTrifunac1994 to the records, into coefficients.csv.")
    ] = False
    output: Annotated[
        PathLike | None, Option("A folder for the tables and residuals.png.", flags=["--output", "-o"])
    ] = None
    overwrite: Annotated[bool, Option("Replace an earlier result there, and nothing else.")] = False

    def check(self) -> None:
        super().check()
        if self.duration_tree is not None and self.model is not None:
            raise HazdurError("a duration tree has its own models; leave out --model")
