"""hazdur models."""

import sys
from typing import Annotated

import typer

from hazdur.base.errors import HazdurError, choose
from hazdur.cli.layout import wrapped
from hazdur.cli.output import Format, FormatOption, print_table, show


def command(
    name: Annotated[str | None, typer.Argument(help="One model; by default all.")] = None,
    rows: Annotated[bool, typer.Option("--rows", help="List the table rows that were not simply read.")] = False,
    table: Annotated[bool, typer.Option("--table", help="Print a model's coefficients, to edit as your own.")] = False,
    equation: Annotated[str | None, typer.Option(help="With --table: the equation, where each has a table.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """List the models with their setting, inputs, data ranges and what their coefficients rest on.

    Example: hazdur models NovikovaTrifunac1994 --rows
    """
    import pandas as pd

    from hazdur.cli.listener import Terminal
    from hazdur.models.registry import ENGINE_MODELS, MODELS
    from hazdur.models_by_name import model_facts, named_model

    chosen = [type(named_model(name, Terminal()))] if name else list(MODELS.values())
    if table:
        if len(chosen) > 1 or not chosen[0].layouts:
            raise HazdurError("--table needs the name of a model that has a table, such as NovikovaTrifunac1994")
        layouts = chosen[0].layouts
        by_equation = {layout.equation: layout for layout in layouts if layout.equation}
        layout = by_equation[choose("equation", equation, by_equation)] if equation and by_equation else layouts[0]
        sys.stdout.write(layout.path.read_text(encoding="utf-8"))
    elif rows:
        noted = [
            (cls.__name__, layout.file, row.label, row.note)
            for cls in chosen
            for layout in cls.layouts
            for row in layout.shipped.values()
            if row.note
        ]
        if format is Format.table:
            print("\n".join(wrapped(f"{file}: {label}: {note}") for _, file, label, note in noted))
        else:
            print_table(pd.DataFrame(noted, columns=["model", "table", "row", "note"]), format)
    elif format is Format.table:
        for cls in chosen:
            facts = model_facts(cls)
            print(facts.pop("model"))
            for key, text in facts.items():
                print(wrapped(f"  {key:10}{text}", indent=" " * 12))
        if not name:
            show(f"The engine's own, for predict, compare and sample: {', '.join(ENGINE_MODELS)}")
    else:
        print_table(pd.DataFrame(map(model_facts, chosen)), format)
