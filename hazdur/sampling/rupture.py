"""Model inputs from one of the engine's rupture files and a site model."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import xarray as xr
from openquake.hazardlib import geo, nrml, site, sourceconverter
from openquake.hazardlib.calc.filters import get_distances

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike
from hazdur.base.xml import read_xml
from hazdur.calculator.job.job import engine_errors
from hazdur.calculator.job.site_table import read_sites
from hazdur.calculator.labels import site_coords, trace_variables
from hazdur.calculator.ruptures.faults import joined, surface_traces
from hazdur.models.model import Model
from hazdur.models.prediction.inputs import ENGINE_NAMES, INPUTS

_MESH_SPACING = 1.0  # km
_FURTHEST = 1000.0  # km


def rupture_inputs(
    rupture_file: PathLike, site_file: PathLike, models: Sequence[Model], given: Collection[str]
) -> tuple[dict[str, xr.DataArray], dict[str, Any]]:
    """The inputs over "site" that some model takes, and the rupture's trace as variables for a result."""
    read_xml(rupture_file)
    columns: dict[str, Any] = read_sites(site_file, site.site_param_dt)
    with engine_errors(rupture_file):
        (node,) = nrml.read(str(rupture_file))
        rupture = sourceconverter.RuptureConverter(_MESH_SPACING, _MESH_SPACING).convert_node(node)
        mesh = geo.Mesh(np.array(columns["lon"], float), np.array(columns["lat"], float))
        columns |= {"mag": rupture.mag, "hypo_depth": rupture.hypocenter.depth, "rake": rupture.rake}
        columns["ztor"] = rupture.surface.get_top_edge_depth()
        columns |= {name: get_distances(rupture, mesh, name) for name in ("repi", "rrup", "rjb", "rx")}
    if np.min(columns["rrup"]) > _FURTHEST:
        raise HazdurError(
            f"{site_file}: every site is over {_FURTHEST:g} km from the rupture; are lon and lat swapped?"
        )
    taken = {name for model in models for name in model.inputs if ENGINE_NAMES.get(name, name) in columns}
    if twice := sorted(taken & set(given)):
        raise HazdurError(f"{twice[0]} is an option, but the rupture or the site model gives it too; remove one")
    coords = site_coords(mesh.lons, mesh.lats)
    if any(columns.get("site_name", ())):
        coords["site_name"] = "site", np.array(columns["site_name"])
    values = {name: INPUTS[name].checked(columns[ENGINE_NAMES.get(name, name)]) for name in sorted(taken)}
    inputs = {name: xr.DataArray(np.broadcast_to(value, len(mesh)), coords, "site") for name, value in values.items()}
    return inputs, trace_variables(joined(surface_traces(rupture.surface)))
