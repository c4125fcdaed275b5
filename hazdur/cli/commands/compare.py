"""hazdur compare."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hazdur.base.atomic import refuse_existing
from hazdur.cli.output import OverwriteOption, say_last
from hazdur.cli.scenario import asks_with_inputs
from hazdur.sampling.request import MODEL_ARGUMENTS, CompareRequest


@asks_with_inputs(CompareRequest)
def command(
    asked: dict[str, Any],
    context: typer.Context,
    output: Annotated[Path, typer.Option("--output", "-o", help="The figure: .png, .pdf or .svg.")],
    overwrite: OverwriteOption = False,
) -> None:
    """Draw models side by side, with 16-84% bands. With --weights, their mixture is drawn too.

    A list of values for another input, or of durations, gives a curve for each. A --duration-tree is drawn as its
    mixture, with the 5% and 95% fractiles of its median, beside any --model.

    Example: hazdur compare --model NovikovaTrifunac1994 --model TrifunacWestermo1976 --intensity VII -o models.png
    """
    from hazdur.output.drawing import style
    from hazdur.sampling.compute_compare import comparison

    refuse_existing(output, overwrite)
    # The caption repeats the user's own words, such as "VII to VIII".
    typed = {name: context.params[name] for name in ("setting", "weights", *MODEL_ARGUMENTS) if name in asked}
    words = {name: " ".join(text) if isinstance(text, tuple | list) else str(text) for name, text in typed.items()}
    style.save(comparison(CompareRequest.of(asked), words), output, overwrite=overwrite)
    say_last(f"wrote {output}")
