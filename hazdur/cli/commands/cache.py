"""hazdur cache."""

from typing import Annotated

import typer

from hazdur.cli.output import Format, FormatOption, print_table, say

_MEGABYTE = 10**6


def command(
    clear: Annotated[bool, typer.Option("--clear", help="Delete the cache's own files, and no others.")] = False,
    format: FormatOption = Format.table,
) -> None:
    """List or clear the cache of ruptures, which spares later runs of a source model from reading it again.

    The variable HAZDUR_CACHE names its folder, and HAZDUR_CACHE_GB its size limit. A run with --no-cache does without.

    Example: hazdur cache --clear
    """
    import pandas as pd

    from hazdur import jobs
    from hazdur.calculator.sources.cache import folder

    limit = folder.size_limit() / folder.GIGABYTE
    models = jobs.clear_cache() if clear else jobs.list_cache()
    files = f"{len(models)} file(s), {sum(model.size for model in models) / _MEGABYTE:,.1f} MB"
    if clear:
        say(f"{folder.location()}: deleted {files}")
        return
    say(f"{folder.location()}: {files}; the limit is {limit:g} GB")
    rows = [
        (str(m.job or "(unfinished or damaged)"), m.size / _MEGABYTE, f"{m.last_used:%Y-%m-%d %H:%M}", m.path.name)
        for m in models
    ]
    if rows or format is not Format.table:
        table = pd.DataFrame(rows, columns=["first_job", "megabytes", "last_used", "file"])
        print_table(table.drop(columns="file") if format is Format.table else table, format)
