"""A site model from grids of Vs30 and basin depths: what `hazdur site-model` does."""

import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path

from hazdur.base import inputs
from hazdur.base.atomic import add_to_record, earlier_files, refuse_existing
from hazdur.base.errors import HazdurError
from hazdur.base.listener import Listener
from hazdur.base.process import state_kept
from hazdur.base.text import PathLike

_KIND = "site-model"
Grids = PathLike | Iterable[PathLike] | None


@inputs.keeps_inputs
def write_site_model(
    path: PathLike,
    job: PathLike | None = None,
    *,
    bbox: Sequence[float] | None = None,
    spacing: float | None = None,
    vs30: Grids = None,
    z1pt0: Grids = None,
    z2pt5: Grids = None,
    default_vs30: float | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Make the engine's site model from grids, and drop the sites at sea, as `hazdur site-model` does.

    A grid is a table with the columns lon, lat and its quantity, a NetCDF file or a GeoTIFF. Of several, a site takes
    the first that covers it. Off the grids, basin depths are those of the job's table, or else the means for its Vs30.

    Parameters:
        path: the CSV file to write.
        job: a job.ini whose sites or region to take. The names and columns of its own site table are kept.
        bbox: in place of a job, a box to fill with sites: west, south, east and north, in degrees.
        spacing: between the sites in the box, in km.
        vs30: the path of a grid of Vs30 (m/s), or several.
        z1pt0: likewise, of the depth to 1 km/s (m).
        z2pt5: likewise, of the depth to 2.5 km/s (km).
        default_vs30: in m/s, for land that no grid covers, which is otherwise dropped.
        overwrite: replace an existing file.

    Returns:
        Sentences on where the values came from. The last says what to change in the job.
    """
    grids = {"vs30": vs30, "z1pt0": z1pt0, "z2pt5": z2pt5}
    return make_site_model(
        Path(path),
        grids,
        Listener(),
        job=job,
        bbox=bbox,
        spacing=spacing,
        default_vs30=default_vs30,
        overwrite=overwrite,
    )


def make_site_model(
    output: Path,
    grids: dict[str, Grids],
    listener: Listener,
    *,
    job: PathLike | None,
    bbox: Sequence[float] | None,
    spacing: float | None,
    default_vs30: float | None,
    overwrite: bool,
) -> list[str]:
    """`write_site_model`, with the grids by quantity. Whatever can be refused is, before the engine is imported."""
    if (job is None) == (bbox is None) or (bbox is None) != (spacing is None):
        raise HazdurError("give either a job, or --bbox with --spacing")
    if output.suffix.lower() != ".csv":
        raise HazdurError(f"{output}: a site model is a CSV file; end its name with .csv")
    files = {name: _paths(name, given) for name, given in grids.items()}
    inputs.note(*(file for own in files.values() for file in own))
    refuse_existing(output, overwrite)
    with listener.engine(), state_kept():
        from hazdur.calculator.job.site_table import names_file
        from hazdur.site_model.job_sites import next_step, sites_of_job
        from hazdur.site_model.sampling import sites_in_box
        from hazdur.site_model.sampling import write_site_model as write

        outputs = [output, names_file(output)]
        if job is not None:
            # The job may by now name an earlier output as its table, and that is ours to renew while it is unedited.
            is_ours = {file.name for file in outputs if file.exists()} <= earlier_files(output.parent, _KIND)
            with inputs.unnoted() if is_ours else nullcontext():
                sites, advice = sites_of_job(job, output)
        else:
            sites, advice = sites_in_box([] if bbox is None else bbox, spacing or 0), next_step(output.name)
        notes = write(sites, files, output, default_vs30=default_vs30, overwrite=overwrite)
    add_to_record(output.parent, _KIND, [file.name for file in outputs])
    return [*notes, advice]


def _paths(name: str, given: Grids) -> list[Path]:
    try:
        return [Path(file) for file in ([given] if isinstance(given, str | os.PathLike) else given or ())]
    except TypeError:
        fix = "; one value for all sites is default_vs30" if name == "vs30" else ""
        raise HazdurError(f"{name} takes the path of a grid, or a list of paths{fix}") from None
