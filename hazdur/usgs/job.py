"""The job and the ground-motion logic tree that make an import run as it is.

The job follows the sections "hazard" and "site" of the model's config.json, which are nshmp-haz's CalcConfig.
"""

import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazdur.base.atomic import earlier_files
from hazdur.base.box import Box
from hazdur.base.errors import HazdurError
from hazdur.base.sphere import distances, wrapped
from hazdur.usgs import gsims, interface, nrml
from hazdur.usgs.config import CONFIG_FILE, Config
from hazdur.usgs.fields import Unsupported
from hazdur.usgs.folder import SetFile
from hazdur.usgs.gsims import Branch, GmmSet, Gsim
from hazdur.usgs.result import Log

KIND = "import-nshm"  # in the output folder's record of what hazdur wrote
JOB_FILE, TREE_FILE = "job.ini", "gsim_logic_tree.xml"
MESH = 2.0  # km
RETURN_PERIODS = (475, 2475)

_CITIES = [(-118.25, 34.05), (-122.3, 47.6), (-111.9, 40.75), (-90.05, 35.15)]  # Los Angeles to Memphis
_NEAR = 100.0  # km
_USUAL_SPACING = 1.0  # km; the surfaceSpacing of the USGS's models, whose curves MESH was checked against
_LEVELS = {"PGA": (0.002, 5), "short periods": (0.002, 8), "PGV": (0.1, 500)}  # lowest and highest, in g or cm/s

_JOB = """\
[general]
description = USGS national seismic hazard model{edition}
calculation_mode = classical

[sites]
# Put your own here: longitude latitude, longitude latitude, ...
sites = {lon:.10g} {lat:.10g}
reference_vs30_type = {vs30_type}
reference_vs30_value = {vs30:g}
# {remark}
reference_depth_to_1pt0km_per_sec = {z1pt0:g}
reference_depth_to_2pt5km_per_sec = {z2pt5:g}

[sources]
source_model_logic_tree_file = {entry}
rupture_mesh_spacing = {mesh:g}
complex_fault_mesh_spacing = {interface_mesh:g}
width_of_mfd_bin = 0.1
{one_year}
[model]
gsim_logic_tree_file = {tree}
truncation_level = {truncation:g}
maximum_distance = {distances}

[output]
investigation_time = 1
# Return periods of {years} years
poes = {poes}
intensity_measure_types_and_levels = {{
{levels}}}
"""
FOR_SYSTEMS = (
    "# The fault system's probabilities are for one year, so keep investigation_time at 1.\ninfer_occur_rates = true\n"
)
FOR_CLUSTERS = "# With clusters, the engine takes no investigation_time but 1.\n"

NO_TRUNCATION = 99.0  # standard deviations, as the engine writes it
_USUAL_TRUNCATION = 3.0
_USUAL_DAMPING = 5.0  # percent
_USUAL_VS30 = 760.0  # m/s
_USUAL_MEASURES = ("PGA", "SA0P2", "SA1P0")
_NOTABLE_CHANGE = 0.01  # in a rate


def _free_name(output: Path, name: str, log: Log) -> str:
    """A name that no file in the output folder has, unless an import wrote it and nobody has changed it."""
    ours = earlier_files(output, KIND)
    stem, suffix = name.split(".")
    others = (f"{stem}.imported-{number}.{suffix}" for number in itertools.count(1))
    free = next(each for each in itertools.chain([name], others) if each in ours or not os.path.lexists(output / each))
    if free != name:
        log.notes.append(f"{name} is your own and was left alone; the import's is {free}")
    return free


def _models(region: str, files: list[SetFile], log: Log) -> GmmSet:
    """The engine has one set of models for a region, so it gets the one that most of the region's files have."""
    counts = Counter(file.gmm for file in files if file.gmm)
    if not counts:
        raise Unsupported(f"no gmm.xml that can be read gives the ground-motion models of {files[0].label}")
    chosen = counts.most_common(1)[0][0]
    if others := [file.label for file in files if file.gmm != chosen]:
        label = "/".join(chosen.path.parts[-2:])
        log.notes.append(f"{', '.join(others)[:300]}: given the models of {label}, like the rest of {region}")
    return chosen


def _model_config(log: Log) -> Config:
    """The config.json that sets the calculation. Notes what that file, or one in a folder, says to no effect."""
    files = [file for of_region in log.files_by_region.values() for file in of_region]
    chosen = files[0].model_config
    for config in {config.path: config for file in files for config in file.configs}.values():
        assert config.path is not None
        label = "/".join(config.path.parts[-2:])
        if unknown := config.unknown_settings():
            log.notes.append(f"{label}: passed over, as in nshmp-haz, which has no {', '.join(unknown)[:300]}")
        if any(config.section(name) not in ({}, chosen.section(name)) for name in ("hazard", "site")):
            log.notes.append(f'{label}: its "hazard" and "site" are not used; only those of the first model itself are')
    return chosen


def _edition(config: Config) -> str:
    """The model's name, such as "NSHMP Western U.S. 2018", to end the description that titles every figure."""
    name = config.value("model", "name")
    words = re.sub(r"[^\w.,()/+-]+", " ", name).strip() if isinstance(name, str) else ""  # a job.ini reads % and ;
    return f": {words}" if words else ""


def _note_fine_spacing(log: Log, mesh: float) -> None:
    faults = [
        file for region, of_region in log.files_by_region.items() if region != gsims.INTERFACE for file in of_region
    ]
    spacings = [file.config_with("surfaceSpacing").number("model", "surfaceSpacing", 0.01, 20, mesh) for file in faults]
    if (finest := min(spacings, default=mesh)) < min(mesh, _USUAL_SPACING):
        log.notes.append(
            f"the job's rupture_mesh_spacing is {mesh:g} km; set it to the model's surfaceSpacing, {finest:g} km, "
            "to float ruptures as finely as nshmp-haz does, which is slow"
        )


def _site(box: Box | None, points: np.ndarray) -> tuple[float, float]:
    """Somewhere with hazard: the middle of the box, a large city, or else as near to a source as the box allows."""
    wanted = [box.middle] if box else _CITIES
    near = [place for place in wanted if distances(np.array(place), points).min() < _NEAR]
    lon, lat = near[0] if near else points[distances(np.array(wanted[0]), points).argmin()]
    lon, lat = round(lon, 3), round(lat, 3)
    if box:
        lon, lat = box.nearest(np.array([lon, lat]))
    return float(wrapped(lon)), lat


def write_job(
    folder: Path, output: Path, log: Log, box: Box | None, points: np.ndarray, mesh: float, one_year: str
) -> str:
    """Write both files into the staging `folder`, and return the job's name.

    `points` lie on the sources, `mesh` is in km, and `one_year` has the job's lines for fault systems and clusters.
    """
    models = {region: _models(region, files, log) for region, files in sorted(log.files_by_region.items())}
    branches: dict[str, list[Branch]] = {}
    differences = []
    for region, chosen in models.items():
        try:
            branches[region], notes = chosen.branches()
        except Unsupported as reason:
            raise Unsupported(f"{'/'.join(chosen.path.parts[-2:])}: {reason}") from None
        differences += notes
    log.notes += differences
    for region, chosen in models.items():
        if chosen.changes_nearby:
            what = f"the second <ModelSet> of {region}"
            log.leave_out(what, f"the first one's weights are also used beyond {chosen.changes_at:g} km")
    config = _model_config(log)
    _name_adjustments(config, log)
    ground = _reference_site(config, models[gsims.ACTIVE].names if gsims.ACTIVE in models else [])
    in_use = [gsim for chosen in models.values() for gsim in map(gsims.find, chosen.names) if gsim]
    _note_fine_spacing(log, mesh)
    tree, job = _free_name(output, TREE_FILE, log), _free_name(output, JOB_FILE, log)
    lon, lat = _site(box, points)
    text = _JOB.format(
        edition=_edition(config),
        lon=lon,
        lat=lat,
        **ground,
        entry=nrml.ENTRY_FILE,
        mesh=mesh,
        interface_mesh=interface.MESH,
        one_year=one_year,
        tree=tree,
        truncation=_truncation(config, log),
        levels=",\n".join(map(_levels, _measures(config, in_use, log))),
        distances={region: chosen.maximum_distance for region, chosen in models.items()},
        years=" and ".join(map(str, RETURN_PERIODS)),
        poes=" ".join(f"{-math.expm1(-1 / years):.8g}" for years in RETURN_PERIODS),
    )
    (folder / tree).write_text(nrml.gsim_tree(branches), encoding="utf-8")
    (folder / job).write_text(text, encoding="utf-8")
    return job


def _levels(measure: str) -> str:
    """A measure's line of intensity_measure_types_and_levels. The engine wants the same number of levels for each."""
    low, high = _LEVELS.get(measure, _LEVELS["PGA"])
    if measure.startswith("SA(") and float(measure[3:-1]) < 1:
        low, high = _LEVELS["short periods"]
    return f'  "{measure}": logscale({low:g}, {high:g}, 40)'


class Exceedance(NamedTuple):
    """One of nshmp-haz's exceedance models.

    `level` is where it truncates, in standard deviations, or None if the setting truncationLevel says that.
    """

    level: float | None
    cuts_upper_tail_only: bool = False
    lacking: str = ""  # the part of it that the engine does not have


_CAP = "the cap on shaking, of 3 g in PGA, 6 g below 0.75 s and 400 cm/s"
_EXCEEDANCE_MODELS = {
    "NONE": Exceedance(0.0),  # no scatter at all: a step at the median
    "TRUNCATION_OFF": Exceedance(NO_TRUNCATION),
    "TRUNCATION_UPPER_ONLY": Exceedance(None, True),
    "TRUNCATION_LOWER_UPPER": Exceedance(None),
    "TRUNCATION_3SIGMA_UPPER": Exceedance(3.0, True),
    "NSHM_CEUS_MAX_INTENSITY": Exceedance(None, True, _CAP),
    "NSHM_CEUS_3SIGMA_MAX_INTENSITY": Exceedance(3.0, True, _CAP),
    "PEER_MIXTURE_REFERENCE": Exceedance(NO_TRUNCATION, False, "the fixed sigma of 0.65"),
    "PEER_MIXTURE_MODEL": Exceedance(NO_TRUNCATION, False, "the mixture of sigmas of 0.52 and 0.78"),
}


def _truncation(config: Config, log: Log) -> float:
    """The job's truncation_level, in standard deviations."""
    name = config.word("hazard", "exceedanceModel", _EXCEEDANCE_MODELS) or "TRUNCATION_UPPER_ONLY"
    model = _EXCEEDANCE_MODELS[name]
    level = model.level
    if level is None:
        level = config.number("hazard", "truncationLevel", 0, NO_TRUNCATION, _USUAL_TRUNCATION)
    if name == "NONE":
        log.notes.append(
            "exceedanceModel NONE is truncation_level 0: the hazard is that of the medians, without scatter"
        )
    if model.lacking:
        log.notes.append(
            f"stand-in for the exceedanceModel {name}: truncation_level {level:g}, without {model.lacking}"
        )
    tail = math.erfc(level / math.sqrt(2)) / 2
    if model.cuts_upper_tail_only and tail > _NOTABLE_CHANGE:
        effect = f"raises rates by up to {tail / (1 - 2 * tail):.0%}" if level else "leaves no scatter"
        log.notes.append(f"stand-in for the exceedanceModel {name}: the engine cuts the lower tail too, which {effect}")
    return level


def _measures(config: Config, models: Collection[Gsim], log: Log) -> list[str]:
    """The engine's names of the model's `imts`, less those that one of its GSIMs has no coefficients for."""
    asked = list(dict.fromkeys(config.words("hazard", "imts"))) or list(_USUAL_MEASURES)
    covered = {name: _engine_name(name, models) for name in asked}
    if lacking := [name for name in asked if not covered[name]]:
        log.notes.append(
            f"left out of the job, since not all of the engine's GSIMs have them: {', '.join(lacking)[:200]}"
        )
    return list(dict.fromkeys(filter(None, covered.values()))) or ["PGA"]


def _engine_name(name: str, models: Collection[Gsim]) -> str | None:
    if name == "PGA" or (name == "PGV" and all(model.coverage.has_pgv for model in models)):
        return name
    if match := re.fullmatch(r"SA(\d+)P(\d+)", name, re.ASCII):
        period = float(f"{match[1]}.{match[2]}")
        if all(model.coverage.shortest <= period <= model.coverage.longest for model in models):
            return f"SA({period})"
    return None


def _name_adjustments(config: Config, log: Log) -> None:
    """Name the settings by which nshmp-haz alters its ground-motion models, and the job does not."""
    if processors := config.words("hazard", "gmmPostProcessors"):
        reason = "the job has the ground-motion models as they are, without these adjustments"
        log.leave_out(f"{CONFIG_FILE}: gmmPostProcessors {', '.join(processors)[:200]}", reason)
    damping = config.number("hazard", "gmmDampingRatio", 0.5, 30, _USUAL_DAMPING)
    if damping != _USUAL_DAMPING:
        log.leave_out(f"{CONFIG_FILE}: gmmDampingRatio {damping:g}", "the job's spectral accelerations are for 5%")


def _reference_site(config: Config, crustal_models: Sequence[str]) -> dict[str, float | str]:
    """The model's default site, for the job. `crustal_models` are nshmp-haz's names of those for active crust."""
    vs30 = config.number("site", "vs30", 150, 3000, _USUAL_VS30)
    vs30_type = "inferred" if config.flag("site", "vsInferred", True) else "measured"
    try:
        z1pt0 = 1000 * config.number("site", "z1p0", 0, 5)
        z2pt5 = config.number("site", "z2p5", 0, 10)
    except HazdurError as error:
        raise HazdurError(f"{error} (km)") from None
    if {"CB_08", "CY_08"} & set(crustal_models):  # the engine's forms of these have no default depths
        usual_z1pt0, usual_z2pt5 = _z1pt0_of_2008(vs30), 2.0
        remark = f"In m and km, for {vs30:g} m/s as in nshmp-haz's 2008 models. Change them with the Vs30."
    else:
        usual_z1pt0 = usual_z2pt5 = -999.0
        remark = "In m and km. -999 lets each model take the basin depth that is usual for the Vs30."
    z1pt0 = usual_z1pt0 if math.isnan(z1pt0) else z1pt0
    z2pt5 = usual_z2pt5 if math.isnan(z2pt5) else z2pt5
    return {"vs30": vs30, "vs30_type": vs30_type, "z1pt0": z1pt0, "z2pt5": z2pt5, "remark": remark}


def _z1pt0_of_2008(vs30: float) -> float:
    """In m: the mean of Chiou and Youngs (2008), except that the USGS takes 40 m around 760 m/s."""
    if abs(vs30 - _USUAL_VS30) < 20:
        return 40.0
    return round(math.exp(28.5 - 3.82 / 8 * math.log(vs30**8 + 378.7**8)), 1)
