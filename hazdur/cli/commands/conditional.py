"""hazdur conditional."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from hazdur.base.errors import HazdurError
from hazdur.base.text import to_number
from hazdur.cli import engine_options as shared
from hazdur.cli.engine import job_started
from hazdur.cli.output import Format, FormatOption, OverwriteOption, numbers, say_caveats


def command(
    job: shared.JobArgument,
    given: Annotated[list[str], typer.Option(help='The amplitude: PGA, PGV or "SA(1.0)". Repeat it for several.')],
    return_period: Annotated[
        list[str] | None, typer.Option(help="The return periods in years, such as 475,2475.")
    ] = None,
    level: Annotated[
        list[str] | None,
        typer.Option(help="Give each amplitude a level in place of a return period: in g, or cm/s for PGV."),
    ] = None,
    duration: Annotated[
        list[str] | None,
        typer.Option(
            help="The duration: D5-75, D5-95 or both, D20-80, DBRACKET or DUR(f). The default, DUR, is every channel."
        ),
    ] = None,
    periods: Annotated[
        list[str] | None, typer.Option(help="Add the conditional spectrum at these periods (s): 0.1,0.2,0.5,2,3.")
    ] = None,
    duration_model: shared.DurationModelOption = None,
    duration_tree: shared.DurationTreeOption = None,
    fractiles: Annotated[
        str | None,
        typer.Option(
            help="Add these fractiles over the logic trees, such as 0.05,0.5,0.95. The default is the job's quantiles."
        ),
    ] = None,
    tree_samples: shared.TreeSamplesOption = None,
    model_option: shared.ModelOption = None,
    correlation: shared.CorrelationOption = None,
    site: shared.SiteOption = None,
    vs30: shared.Vs30Option = None,
    z1pt0: shared.Z1pt0Option = None,
    z2pt5: shared.Z2pt5Option = None,
    quantiles: Annotated[str, typer.Option(help="The quantiles to report.")] = "0.16,0.5,0.84",
    draws: Annotated[int, typer.Option(help="With -o, also write this many random durations.")] = 0,
    seed: Annotated[int | None, typer.Option(help="The seed of those draws, and of a sample of the trees.")] = None,
    joint: Annotated[
        bool,
        typer.Option("--joint", help="With -o, also write the rate of exceeding both an amplitude and a duration."),
    ] = False,
    direct: shared.DirectOption = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder for NetCDF, CSV, GIS layers and maps.")
    ] = None,
    cache: shared.CacheOption = True,
    figures: shared.FiguresOption = True,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
    verbose: shared.VerboseOption = False,
) -> None:
    """Give or map the duration that goes with a design amplitude, from your amplitude job as it is.

    Example: hazdur conditional job.ini --given "SA(1.0)" --return-period 2475 --duration D5-75 -o design
    """
    from hazdur import jobs
    from hazdur.cli import answers

    if (draws or joint) and not output:
        raise HazdurError("--draws and --joint write files; give a folder with -o")
    amplitudes = [word.strip() for text in given for word in re.split(r",(?![^(]*\))", text) if word.strip()]
    with_point = partial(to_number, mark=".")
    levels = numbers(level, "--level", with_point)
    if levels and len(levels) != len(amplitudes):
        raise HazdurError(
            f"--level has {len(levels)} values and --given has {len(amplitudes)}; "
            "give one level for each amplitude, and write decimals with a point"
        )
    settings = shared.stated(
        level=_one_or_list(levels),
        return_period=_one_or_list(numbers(return_period, "--return-period", with_point)),
        duration=_one_or_list(duration or ["DUR"]),
        periods=_periods(periods),
        duration_model=shared.duration_models(duration_model),
        duration_tree=duration_tree,
        fractiles=None if fractiles is None else numbers([fractiles], "--fractiles", with_point),
        tree_samples=tree_samples,
        model_options=shared.model_options(model_option),
        correlation=shared.correlation_choice(correlation),
        site=shared.location(site),
        vs30=vs30,
        z1pt0=z1pt0,
        z2pt5=z2pt5,
        quantiles=numbers([quantiles], "--quantiles", with_point),
        draws=draws,
        seed=seed,
        joint=joint,
        direct=direct,
    )
    if not amplitudes:
        raise HazdurError('--given is empty; give PGA, PGV or "SA(1.0)"')
    with job_started(job, "conditional", output, overwrite=overwrite, verbose=verbose) as folder:
        result = jobs.conditional(job, _one_or_list(amplitudes), cache=cache, **settings)
        if folder:
            folder.write(result, figures=figures)
    say_caveats([result.attrs])
    if folder:
        answers.say_written(folder.target, folder.names)
    answers.print_conditional(result, format, stored=bool(folder))


def _periods(texts: list[str] | None) -> list[float] | None:
    """Periods with commas between. Unlike `numbers`, this takes "1.0,2" and "10,0.5" for two."""
    words = [word for text in texts or () for word in text.replace(",", " ").split()]
    if texts and (not words or "0" in words):
        raise HazdurError("--periods: give periods above 0 in s, with a point in decimals: 0.1,0.2,0.5,2,3")
    return numbers(words, "--periods", partial(to_number, mark=".")) or None


def _one_or_list(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values or None
