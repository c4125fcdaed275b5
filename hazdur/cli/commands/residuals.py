"""`hazdur residuals`: records or a flatfile against a model, and the model refitted to them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.base.errors import HazdurError
from hazdur.cli.help import ASKED
from hazdur.cli.options import asks
from hazdur.cli.output import Format, FormatOption, print_table, show
from hazdur.records.residuals.request import ResidualsRequest

if TYPE_CHECKING:
    import pandas as pd


@asks(ResidualsRequest)
def command(
    asked: dict[str, Any],
    equation: Annotated[
        str | None, typer.Option(help="Force an equation; by default the inputs choose.", rich_help_panel=ASKED)
    ] = None,
    coefficients: Annotated[
        Path | None, typer.Option(help="Your own coefficient table.", rich_help_panel=ASKED)
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Test a model against records or a flatfile: bias, scatter, event terms, coverage and correlation.

    A bad row or file is reported, the others are still used, and the exit status is 2.

    Example: hazdur residuals flatfile.csv --duration D5-95 --min-magnitude 5 -o check
    """
    from hazdur.records.batch import NothingUsable
    from hazdur.records.residuals.compute import record_residuals

    if asked["refit"] and "output" not in asked:
        raise HazdurError("--refit is for NovikovaTrifunac1994 in one setting, and needs a folder; give -o DIR")
    shorthands = {"equation": equation, "coefficients": coefficients}
    stated = {name: value for name, value in shorthands.items() if value is not None}
    asked["model_options"] = stated | (asked.get("model_options") or {})
    try:
        residuals = record_residuals(**asked)
    except NothingUsable:
        raise typer.Exit(2) from None
    _print(residuals.summary, format)
    if residuals.failures:
        raise typer.Exit(2)


def _print(summary: "pd.DataFrame", format: Format) -> None:
    from hazdur.records.residuals.result import ABOUT

    if format is not Format.table:
        print_table(summary, format)
        return
    several = summary["setting"].nunique() > 1
    keys = [name for name in ("setting", "frequency", "model") if name in summary and (several or name == "frequency")]
    pairs = summary.filter(regex="^r_")
    of_events = summary.filter(regex="^(events|ln_bias.*|tau|phi|score_tau|score_phi)$")
    rest = summary.drop(columns=[*pairs.columns, *of_events.columns, *ABOUT, "frequency"], errors="ignore")
    show(_sentence(summary))
    print()
    print_table(summary[keys].join(rest.round(3)), keys=len(keys) - several)
    keys = [name for name in keys if name != "model"]
    if len(of_events.columns):
        print_table(summary[keys].join(of_events.round(3)), heading="With event terms separated:", keys=len(keys))
    if len(pairs.columns):
        correlations = summary[keys].join(pairs.rename(columns=lambda name: name[2:]).round(2))
        print_table(correlations, heading="Correlation of normal scores between channels (Hz):", keys=len(keys))


def _sentence(summary: "pd.DataFrame") -> str:
    from hazdur.output.answers import range_words

    bias = range_words(summary["bias"].to_numpy(float), "")
    words = f"On average, the observed values are {bias} times the model's estimate (bias)"
    if "coverage" not in summary or summary["coverage"].isna().all():
        return f"{words}."
    inside = range_words(100 * summary["coverage"].round(2).to_numpy(float), "")
    return f"{words}, and {inside}% lie in its 5-95% band (coverage)."
