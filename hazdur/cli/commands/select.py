"""hazdur select."""

from typing import Annotated, Any

import typer

from hazdur.cli import suites
from hazdur.cli.options import asks
from hazdur.cli.output import Format, FormatOption, OverwriteOption, VerboseOption, print_table
from hazdur.suites.request import EachRequest


@asks(EachRequest)
def command(
    asked: dict[str, Any],
    strict: suites.StrictOption = False,
    output: suites.OutputOption = None,
    figures: Annotated[bool, typer.Option(help="With -o, draw the figure and write the report.")] = True,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
    verbose: VerboseOption = False,
) -> None:
    """Choose and scale records whose spectra and durations match a conditional target.

    A target that is given several amplitudes gets a suite for each, in a folder of its own.

    Example: hazdur select target flatfile.csv durations.csv -n 30 --max-scale 4 -o suite
    """
    import pandas as pd

    from hazdur.suites.compute import select_each
    from hazdur.suites.result import record_table

    chosen = suites.made(lambda: select_each(**asked), output, overwrite, figures)
    if format is not Format.table:
        tables = [record_table(suite).assign(given=given) for given, suite in chosen.items()]
        print_table(pd.concat(tables) if len(tables) > 1 else tables[0].drop(columns="given"), format)
    elif len(chosen) > 1:
        suites.print_summary(chosen)
    else:
        suites.print_suite(*chosen.values())
    suites.finish(chosen, format, strict)
