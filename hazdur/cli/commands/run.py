"""hazdur run."""

from pathlib import Path
from typing import Annotated

import typer

from hazdur.base.errors import HazdurError
from hazdur.base.typed import typed_numbers
from hazdur.calculator.request import _typed_correlation, typed_location, typed_model_options, typed_models
from hazdur.cli import engine_options as shared
from hazdur.cli.engine import job_started
from hazdur.cli.output import Format, FormatOption, OverwriteOption, say, say_caveats


def command(
    job: shared.JobArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder for the results; needed without --site.")
    ] = None,
    return_period: Annotated[
        list[str] | None,
        typer.Option(help="Map these return periods in years, such as 475,2475, in place of the job's poes."),
    ] = None,
    site: shared.SiteOption = None,
    vs30: shared.Vs30Option = None,
    z1pt0: shared.Z1pt0Option = None,
    z2pt5: shared.Z2pt5Option = None,
    duration: Annotated[
        str | None, typer.Option(help="From an amplitude job, map this duration: D5-75, D5-95, DUR(f) and so on.")
    ] = None,
    min_shaking: Annotated[
        str | None, typer.Option(help='With --duration, count only shaking above this, as "PGA=0.1".')
    ] = None,
    duration_model: shared.DurationModelOption = None,
    duration_tree: shared.DurationTreeOption = None,
    tree_samples: shared.TreeSamplesOption = None,
    seed: Annotated[int | None, typer.Option(help="The seed of that sample; by default the job's random_seed.")] = None,
    model_option: shared.ModelOption = None,
    correlation: shared.CorrelationOption = None,
    floors: Annotated[
        list[str] | None, typer.Option(help="Add maps for these intensity floors, such as VI,VII.")
    ] = None,
    coefficient_draws: Annotated[int, typer.Option(help="Add fractile maps from this many coefficient draws.")] = 0,
    fractiles: Annotated[
        str | None,
        typer.Option(help="The fractiles of those maps, or with --min-shaking over the logic trees: 0.05,0.95."),
    ] = None,
    engine: Annotated[
        bool, typer.Option("--engine", help="Use the engine's own calculator, not the fast path.")
    ] = False,
    direct: shared.DirectOption = False,
    cache: shared.CacheOption = True,
    figures: shared.FiguresOption = True,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
    verbose: shared.VerboseOption = False,
) -> None:
    """Run an OpenQuake job, and write NetCDF, CSV tables, GIS layers, figures and a page to explore them.

    Example: hazdur example southern-california job && hazdur run job/job.ini -o maps
    """
    from hazdur import jobs
    from hazdur.cli import answers
    from hazdur.models.prediction.inputs import INPUTS

    if output is None and site is None:
        raise HazdurError("give a folder for the results with -o (--output), or ask for one site with --site")
    settings = shared.stated(
        return_periods=typed_numbers("--return-period", return_period),
        site=site and typed_location("--site", site),
        vs30=vs30,
        z1pt0=z1pt0,
        z2pt5=z2pt5,
        duration=duration,
        min_shaking=min_shaking,
        duration_model=duration_model and typed_models("--duration-model", duration_model),
        duration_tree=duration_tree,
        tree_samples=tree_samples,
        seed=seed,
        model_options=model_option and typed_model_options("--model-option", model_option),
        correlation=correlation and _typed_correlation("--correlation", correlation),
        floors=typed_numbers("--floors", floors, INPUTS["intensity"].parse),
        coefficient_draws=coefficient_draws,
        fractiles=None if fractiles is None else typed_numbers("--fractiles", [fractiles]),
        engine=engine,
        direct=direct,
    )
    with job_started(job, "run", output, overwrite=overwrite, verbose=verbose) as folder:
        results = jobs.run(job, cache=cache, **settings)
        if folder:
            say("writing the results")
            folder.write(results, figures=figures)
    say_caveats(result.attrs for result in results.values())
    if folder:
        answers.say_written(folder.target, folder.names)
    if "hazard" in results:
        answers.print_hazard(results["hazard"], format, stored=bool(folder))
    elif results["fields"].attrs["calculation_mode"].startswith("scenario"):
        answers.print_scenario(results["fields"], format, stored=bool(folder))
    elif not folder:
        raise HazdurError(f"{job}: gives only the draws of its events, which are not printed; give a folder with -o")
