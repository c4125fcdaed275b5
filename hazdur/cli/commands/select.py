"""hazdur select."""

from typing import Annotated, Any

import typer

from hazdur.cli import suites
from hazdur.cli.options import asks
from hazdur.cli.output import Format, FormatOption, OverwriteOption, print_table
from hazdur.suites.request import SelectRequest

_SCORES = ["measure", "ks_distance", "critical", "geomean", "target_geomean", "sigma", "target_sigma", "finding"]


@asks(SelectRequest)
def command(
    asked: dict[str, Any],
    strict: suites.StrictOption = False,
    output: suites.OutputOption = None,
    figures: Annotated[bool, typer.Option(help="With -o, draw the figure.")] = True,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Choose and scale records whose spectra and durations match a conditional target.

    Example: hazdur select target flatfile.csv durations.csv -n 30 --max-scale 4 -o suite
    """
    from hazdur.suites.compute import select
    from hazdur.suites.result import record_table

    suite = suites.made(lambda: select(**asked), output, overwrite, figures)
    if format is Format.table:
        suites.print_heading(suite)
        suites.print_records(suite)
        print()
        print_table(suite.scores.loc[suite.scores["region"] == "all", _SCORES], format)
    else:
        print_table(record_table(suite), format)
    suites.finish(suite, format, strict)
