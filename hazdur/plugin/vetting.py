"""What a user should be told of a duration GSIM: a known bug of the engine's, or use outside its setting."""

import logging
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from openquake.hazardlib import valid
from openquake.hazardlib.gsim.base import GMPE
from openquake.hazardlib.gsim.gmpe_table import GMPETable

from hazdur.base.engine_types import Cmaker, Gsim, Oq
from hazdur.base.errors import HazdurError
from hazdur.models.model.adjustments import ADJUSTMENTS
from hazdur.models.prediction.settings import Setting, settings_named
from hazdur.models.trees.branch import gsim_toml
from hazdur.models.trees.choice import misuse
from hazdur.plugin import imts
from hazdur.plugin.adjusted_gsim import REPAIRED
from hazdur.plugin.gsims import Adapter
from hazdur.plugin.inputs import REGION_TYPES

# hazdur's own commands give these as warnings, and leave this logger out.
_LOG = logging.getLogger("hazdur.oq")
_LOGGED: set[str] = set()
_DECLARATION = "DEFINED_FOR_TECTONIC_REGION_TYPE"


class Bug(NamedTuple):
    """A known bug in the engine's GSIMs whose names match `pattern`. `words` describe it, after the GSIM's name.

    With `nonsense`, the GSIM's results are useless, and a job that has it is refused.
    """

    pattern: str
    words: str
    only_with: str | None = None  # an input without which the bug does no harm
    nonsense: bool = False


_BUGS = (
    Bug(
        "WangEtAl2025",
        "returns magnitudes as standard deviations, 6-9 in place of 0.35-0.49; write HazdurWangEtAl2025, which has "
        "those of its table",
        nonsense=True,
    ),
    Bug(
        "AfshariStewart2016(Japan)?",
        "subtracts km from m in its basin term, which lengthens durations by up to 36% wherever z1pt0 is not -999; "
        "use hazdur's own, which is HazdurAfshariStewart2016 in job files and takes a basin_region",
        only_with="z1pt0",
    ),
    Bug(
        "BommerEtAl2009RSD",
        "declares the geometric mean but returns the sigma of an arbitrary component, which is 3-5% larger",
    ),
    Bug(
        "BahrampouriEtAldm2021SInter",
        "gives D5-75 above D5-95, which is impossible, from about magnitude 8.6; for such earthquakes use "
        "PinillaRamosInterface",
    ),
    Bug(
        "(Hazdur)?BahrampouriEtAldm2021(Asc|SSlab|SInter)",
        "expects a shallow z1pt0 (87 m at a vs30 of 300 m/s), and one estimated from vs30 can lengthen durations by "
        "40%; use -999 unless it was measured",
        only_with="z1pt0",
    ),
)
_REPAIR_NOTES = {
    "WangEtAl2025": "the engine's WangEtAl2025 returns magnitudes as standard deviations, so those of its own table "
    "are used instead"
}


def bugs(gsim: Gsim) -> dict[str, Bug]:
    """The known bugs of one of the engine's GSIMs, or of those that it wraps, by the warning for each."""
    names = dict.fromkeys([type(gsim).__name__, *re.findall(r"\w+", repr(getattr(gsim, "kwargs", "")))])
    return {
        f"the engine's {name.removeprefix('Hazdur')} {bug.words}": bug
        for name in names
        for bug in _BUGS
        if re.fullmatch(bug.pattern, name)
    }


def safe_gsim(name: str, options: Mapping[str, Any] | None = None) -> tuple[Gsim, list[str]]:
    """One of the engine's duration GSIMs, repaired if it needs that, and what a user must be told of the repair."""
    if strangers := [option for option in options or () if option not in ADJUSTMENTS]:
        raise HazdurError(f"in a job, {name} takes {' and '.join(ADJUSTMENTS)} only; remove {strangers[0]}")
    gsim = valid.gsim(gsim_toml(REPAIRED[name].__name__ if name in REPAIRED else name, options or {}))
    return gsim, [_REPAIR_NOTES[name]] if name in _REPAIR_NOTES else []


def declared_setting(gsim: Gsim) -> Setting | None:
    """The setting that any GSIM declares, if it is one of ours."""
    if isinstance(gsim, Adapter):
        return gsim.floored.model.setting
    # Every table inherits "active crust", whatever it is for, and a wrapper may copy that. It is no evidence.
    declaring = next(cls for cls in type(gsim).__mro__ if _DECLARATION in vars(cls))
    if declaring is not GMPETable and (setting := _setting_of(vars(declaring)[_DECLARATION])):
        return setting
    held = (vars(gsim).get("gmpe"), vars(gsim).get("gsim"), *vars(gsim).get("gsims", ()))
    wrapped = [inner for inner in held if isinstance(inner, GMPE)]
    if not wrapped:
        return _setting_of(vars(gsim).get(_DECLARATION))
    settings = set(map(declared_setting, wrapped)) - {None}
    return settings.pop() if len(settings) == 1 else None


def _setting_of(declared: object) -> Setting | None:
    return next((setting for setting, trt in REGION_TYPES.items() if declared in (trt, trt.value)), None)


def possible_settings(region: str, amplitude_gsims: Iterable[Gsim] = ()) -> set[Setting]:
    """What a tectonic region can be: by its name, and where that leaves a choice, by its amplitude GSIMs."""
    named = settings_named(region)
    declared = {declared_setting(gsim) for gsim in amplitude_gsims}
    return {setting for setting in named if setting in declared} or named


def setting_warning(gsim: Gsim, region: str, possible: Collection[Setting]) -> str | None:
    """The warning for a GSIM that is used outside its setting, if it is."""
    name = gsim.floored.model.name if isinstance(gsim, Adapter) else type(gsim).__name__
    return misuse(name, declared_setting(gsim), possible, f"the region {region!r}")


def concerns(gsim: Gsim, region: str, imt_names: Collection[str]) -> list[str]:
    """Every warning that a job's own GSIM deserves. The settings of the engine's amplitude models are not judged."""
    texts = list(bugs(gsim))
    if isinstance(gsim, Adapter) or any(map(imts.is_significant, imt_names)):
        warning = setting_warning(gsim, region, settings_named(region))
        texts += [warning] if warning else []
    return texts


def log_concerns(cmaker: Cmaker) -> None:
    """Put the concerns about a region's GSIMs in the engine's log, once each. No result changes."""
    to_log = [(_LOG, text) for gsim in cmaker.gsims for text in concerns(gsim, str(cmaker.trt), list(cmaker.imtls))]
    if any(map(imts.is_significant, cmaker.imtls)):
        to_log += [(logging.getLogger(), text) for text in _correlation_concerns(cmaker.oq)]
    for log, text in to_log:
        if text not in _LOGGED:
            _LOGGED.add(text)
            log.warning("hazdur: %s", text)


def _correlation_concerns(oq: Oq) -> list[str]:
    if not str(getattr(oq, "calculation_mode", "")).startswith(("scenario", "event_based", "ebrisk")):
        return []
    texts = []
    if getattr(oq, "ground_motion_correlation_model", None):
        texts.append(
            "ground_motion_correlation_model treats a duration as PGA, which is far less correlated between sites "
            '(0.03 against 0.66 at 10 km); use one of hazdur\'s models with spatial_correlation = "DuNing2021"'
        )
    if type(getattr(oq, "cross_correl", None)).__name__ not in ("NoneType", "NoCrossCorrelation") and len(oq.imtls) > 1:
        texts.append(
            "cross_correlation treats a duration as PGA, so it correlates positively with amplitudes, where the true "
            "correlation is negative; remove it"
        )
    return texts
