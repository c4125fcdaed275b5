"""What an entry of the cache is known by: a digest of every file, setting and piece of code that shapes a rupture."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import scipy
import shapely
from openquake import baselib, hazardlib
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.logictree import collect_info

from hazdur._version import __version__
from hazdur.base.engine_types import Oq

# The settings that are known to shape no rupture. Every other is in the key, and so is any that is new.
# fmt: off
_SHAPE_NO_RUPTURE = (
    # what is asked for
    "description truncation_level intensity_measure_types intensity_measure_types_and_levels poes return_periods "
    "quantiles quantile_hazard_curves rlz_index disagg_bin_edges mag_bin_width distance_bin_width use_rates "
    # the sites
    "sites sites_csv sites_file site_model_file site_model_csv exposure_file exposure_csv region region_constraint "
    "region_grid_spacing siteid reference_vs30_value reference_vs30_type reference_depth_to_1pt0km_per_sec "
    "reference_depth_to_1pt4km_per_sec reference_depth_to_2pt5km_per_sec prefer_global_site_params override_vs30 "
    "tile_spec site_labels asset_hazard_distance "
    # the models
    "gsim gsim_logic_tree_file horiz_comp_to_geom_mean with_betw_ratio collapse_gsim_logic_tree cross_correlation "
    # applied to ruptures once they are loaded, or by the engine's calculator alone
    "minimum_distance max_sites_disagg ps_grid_spacing concurrent_tasks"
)
# fmt: on
NOT_IN_KEY = frozenset(_SHAPE_NO_RUPTURE.split())
_INPUTS_NOT_IN_KEY = ("job_ini", "sites", "site_model", "exposure", "gsim_logic_tree")
_VARIABLES = ("OQ_SAMPLE_SOURCES", "OQ_POINTLIKE", "OQ_REDUCE")  # with which the engine reads other sources
_OUR_FOLDERS = ("base", "calculator", "plugin", "sums")
_ENGINE_FOLDERS = ("geo", "mfd", "scalerel", "source")
_KEY_DIGITS = 32


class Key(NamedTuple):
    """The `digest` that names a job's entry, and that of each file in it, by its absolute path."""

    digest: str
    files: Mapping[str, str]


def _file_digest(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _code_digests() -> list[str]:
    """A digest of each file of code that reads or builds sources, since a checkout changes with no new version."""
    ours, engine = Path(__file__).parents[3], Path(hazardlib.__file__).parent
    folders = [*(ours / name for name in _OUR_FOLDERS), *(engine / name for name in _ENGINE_FOLDERS)]
    files = [*engine.glob("*.py"), *(file for folder in folders for file in folder.rglob("*.py"))]
    return sorted(_file_digest(file) for file in files if file.is_file())


_CODE = _code_digests()  # taken now, because what is edited after the import is not what runs


def job_key(settings: Mapping[str, str], inputs: Mapping[str, Any]) -> Key:
    """The key of a job, from its `settings` as text and its `inputs` as the engine has them.

    The job's folder is no part of the key, so a copy of the job finds the same entry.
    """
    files = [(kind, path, _file_digest(path)) for kind in sorted(inputs) for path in _files_of(kind, inputs[kind])]
    content = {
        "settings": {name: value for name, value in settings.items() if name not in NOT_IN_KEY},
        "files": [(kind, path.name, digest) for kind, path, digest in files],
        "variables": [os.environ.get(name) for name in _VARIABLES],
        "versions": [__version__, *(library.__version__ for library in (baselib, np, scipy, shapely, pyproj))],
        "code": _CODE,
        "byte order": sys.byteorder,
    }
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:_KEY_DIGITS]
    return Key(digest, {os.path.abspath(path): file_digest for _, path, file_digest in files})


def _files_of(kind: str, named: Any) -> Iterator[Path]:
    """The files of one kind of input, with those that the engine finds through them."""
    if kind in _INPUTS_NOT_IN_KEY:
        return
    if isinstance(named, Mapping | list):
        for each in named.values() if isinstance(named, Mapping) else named:
            yield from _files_of(kind, each)
        return
    path = Path(named)
    yield path
    if kind == "source_model_logic_tree":
        yield from _files_of("source_model", list(collect_info(named).smpaths))
    elif kind == "source_model" and path.with_suffix(".hdf5").is_file():  # a fault system, or gridded ruptures
        yield path.with_suffix(".hdf5")


def region_settings(oq: Oq, region: str) -> list[Any]:
    """What the engine makes of a job's settings for one region, in which its own configuration has a say too."""
    cmaker = ContextMaker(region, [], oq)
    distances = cmaker.maximum_distance
    return [distances.x.tolist(), distances.y.tolist(), float(cmaker.pointsource_distance), bool(oq.split_sources)]
