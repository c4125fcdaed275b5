"""What the "hazard" and "site" sections of a model's config.json ask for, in the engine's terms."""

import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hazdur.base.errors import HazdurError
from hazdur.usgs.config import CONFIG_FILE, Config
from hazdur.usgs.gsims import Gsim
from hazdur.usgs.report import Log

NO_TRUNCATION = 99.0  # standard deviations, as the engine writes it
_USUAL_TRUNCATION = 3.0
_USUAL_DAMPING = 5.0  # percent
_USUAL_VS30 = 760.0  # m/s
_USUAL_MEASURES = ("PGA", "SA0P2", "SA1P0")
_NOTABLE_CHANGE = 0.01  # in a rate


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


def truncation(config: Config, log: Log) -> float:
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


def measures(config: Config, models: Collection[Gsim], log: Log) -> list[str]:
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


def name_adjustments(config: Config, log: Log) -> None:
    """Name the settings by which nshmp-haz alters its ground-motion models, and the job does not."""
    if processors := config.words("hazard", "gmmPostProcessors"):
        reason = "the job has the ground-motion models as they are, without these adjustments"
        log.leave_out(f"{CONFIG_FILE}: gmmPostProcessors {', '.join(processors)[:200]}", reason)
    damping = config.number("hazard", "gmmDampingRatio", 0.5, 30, _USUAL_DAMPING)
    if damping != _USUAL_DAMPING:
        log.leave_out(f"{CONFIG_FILE}: gmmDampingRatio {damping:g}", "the job's spectral accelerations are for 5%")


class Ground(NamedTuple):
    """The reference site of the job. `remark` says where its depths come from."""

    vs30: float  # m/s
    is_inferred: bool
    z1pt0: float  # m
    z2pt5: float  # km
    remark: str


def ground(config: Config, crustal_models: Sequence[str]) -> Ground:
    """The model's default site. `crustal_models` are nshmp-haz's names of those for active crust."""
    vs30 = config.number("site", "vs30", 150, 3000, _USUAL_VS30)
    is_inferred = config.flag("site", "vsInferred", True)
    try:
        z1pt0 = 1000 * config.number("site", "z1p0", 0, 5)
        z2pt5 = config.number("site", "z2p5", 0, 10)
    except HazdurError as error:
        raise HazdurError(f"{error} (km)") from None
    if {"CB_08", "CY_08"} & set(crustal_models):  # the engine's forms of these have no default of their own
        usual_z1pt0, usual_z2pt5 = _z1pt0_of_2008(vs30), 2.0
        remark = f"In m and km, for {vs30:g} m/s as in nshmp-haz's 2008 models. Change them with the Vs30."
    else:
        usual_z1pt0 = usual_z2pt5 = -999.0
        remark = "In m and km. -999 lets each model take the basin depth that is usual for the Vs30."
    z1pt0 = usual_z1pt0 if math.isnan(z1pt0) else z1pt0
    z2pt5 = usual_z2pt5 if math.isnan(z2pt5) else z2pt5
    return Ground(vs30, is_inferred, z1pt0, z2pt5, remark)


def _z1pt0_of_2008(vs30: float) -> float:
    """In m: the mean of Chiou and Youngs (2008), except that the USGS takes 40 m around 760 m/s."""
    if abs(vs30 - _USUAL_VS30) < 20:
        return 40.0
    return round(math.exp(28.5 - 3.82 / 8 * math.log(vs30**8 + 378.7**8)), 1)
