"""A job as each command takes it."""

import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.names import engine_spelling
from hazdur.base.text import PathLike
from hazdur.calculator.job.job import Job
from hazdur.calculator.job.levels import disagg_levels
from hazdur.calculator.job.site_model import SiteChoice
from hazdur.calculator.job.support import FILE_SUFFIXES, Command, Use, rule_for

_MODES = ("classical", "scenario", "event_based")
_LEVELS = "intensity_measure_types_and_levels"
_TYPES = "intensity_measure_types"
_NAMING_TYPES = (_LEVELS, _TYPES, "iml_disagg", "minimum_intensity", "extreme_gmv")
_OFF = ("", "false", "0", "{}", "none")


def open_job(
    path: PathLike,
    command: Command,
    *,
    site: tuple[float, float] | None = None,
    vs30: float | None = None,
    z1pt0: float | None = None,
    z2pt5: float | None = None,
    imts: Sequence[str] = (),
    quantiles: Sequence[float] = (),
) -> Job:
    """The job for a command. `site` replaces its sites, and `imts` its intensity measure types.

    `vs30` (m/s) and the basin depths `z1pt0` (m) and `z2pt5` (km) replace the job's own at every site.
    `quantiles` of the logic tree are added to those of a classical job.
    """
    levels: dict[str, float] = {}

    def edit(settings: dict[str, str]) -> None:
        _check_mode(settings, command, path)
        _screen(settings, command, path)
        _respell_types(settings)
        levels.update(disagg_levels(settings.pop("iml_disagg", ""), path))
        _choose_targets(settings, levels, imts, command)
        if quantiles and settings["calculation_mode"] == "classical":
            _add_quantiles(settings, quantiles)
        if command == "run":
            _ask_for_fields(settings, path)
        else:
            settings["calculation_mode"] = "classical"

    withheld = ["cross_correlation"] if command == "conditional" else []
    job = Job(path, edit, SiteChoice(site, vs30, z1pt0, z2pt5), withheld)
    job.disagg_levels = levels
    with ExitStack() as on_failure:
        on_failure.enter_context(job)
        job.check_import_box()
        on_failure.pop_all()
    return job


def _check_mode(settings: dict[str, str], command: Command, path: PathLike) -> None:
    mode = settings["calculation_mode"]
    if command == "run" and mode not in _MODES:
        other = "use `hazdur disagg`" if mode == "disaggregation" else "run it with `oq`"
        raise HazdurError(f"{path}: calculation_mode is {mode!r}, but hazdur run takes {', '.join(_MODES)}; {other}")
    with_sources = ("source_model_file", "source_model_logic_tree_file", "hazard_calculation_id")
    if command != "run" and not any(settings.get(name) for name in with_sources):
        raise HazdurError(
            f"{path}: this {mode} job has no source model, and so no rates; "
            "give one that sets source_model_file or source_model_logic_tree_file"
        )


def _screen(settings: dict[str, str], command: Command, path: PathLike) -> None:
    """Take out the settings that the command does not honour, with a warning or a refusal where that matters."""
    for name, value in list(settings.items()):
        rule = rule_for(name)
        if rule is None:  # the engine refuses an unknown file by name; of any other, the reader has warned
            if not name.endswith(FILE_SUFFIXES):
                del settings[name]
            continue
        if rule.use(command) in (Use.HONOURED, Use.PASSED):
            continue
        del settings[name]
        if value.lower() in _OFF and name != "rlz_index":  # the first realization is number 0
            continue
        if rule.use(command) is Use.REFUSED:
            raise HazdurError(f"{path}: {name} cannot be used here: {rule.why}")
        if rule.use(command) is Use.WARNED:
            warnings.warn(f"{path}: {name} is ignored: {rule.why}", HazdurWarning, stacklevel=2)


def _respell_types(settings: dict[str, str]) -> None:
    """Write "D5-75" and its like as the engine does."""
    for name in _NAMING_TYPES:
        if name == _TYPES and name in settings:
            settings[name] = ", ".join(engine_spelling(word.strip()) for word in settings[name].split(","))
        elif name in settings:
            quoted = r"""(["'])([^"']+)\1"""
            settings[name] = re.sub(quoted, lambda match: repr(engine_spelling(match[2])), settings[name])


def _choose_targets(settings: dict[str, str], levels: dict[str, float], imts: Sequence[str], command: Command) -> None:
    """Set the types, levels and probabilities as a classical job states them."""
    poes_disagg = settings.pop("poes_disagg", "")
    if poes_disagg and (command == "disagg" or not settings.get("poes")):
        settings["poes"] = poes_disagg
    if imts:
        settings[_LEVELS] = repr({imt: [levels.get(imt, 1.0)] for imt in imts})
    elif levels and _LEVELS not in settings:
        settings[_LEVELS] = repr({imt: [level] for imt, level in levels.items()})
    elif command != "run" and _LEVELS not in settings and settings.get(_TYPES):
        # Two levels, since a lone one would be taken for the level to disaggregate.
        settings[_LEVELS] = repr({imt.strip(): [1.0, 2.0] for imt in settings[_TYPES].split(",")})
    if _LEVELS in settings:
        settings.pop(_TYPES, None)


def _add_quantiles(settings: dict[str, str], quantiles: Sequence[float]) -> None:
    own = " ".join(settings.pop(name, "") for name in ("quantiles", "quantile_hazard_curves")).replace(",", " ").split()
    with suppress(ValueError):  # the engine names a word that is no number
        own = [repr(quantile) for quantile in sorted({*map(float, own), *quantiles})]
    settings["quantiles"] = " ".join(own)


def _ask_for_fields(settings: dict[str, str], path: PathLike) -> None:
    """See that the engine computes the fields that `hazdur run` writes."""
    mode = settings["calculation_mode"]
    if mode == "classical":
        return
    has_curves = mode == "event_based" and _LEVELS in settings
    if settings.get("ground_motion_fields", "true").lower() in _OFF and not has_curves:
        raise HazdurError(
            f"{path}: ground_motion_fields is false, so the job makes only ruptures; "
            "set it to true, or run the job with `oq`"
        )
    settings["ground_motion_fields"] = "true"
    if has_curves:
        settings["hazard_curves_from_gmfs"] = "true"
    if mode == "scenario":
        if not any(settings.get(name) for name in ("rupture_model_file", "rupture_dict", "hazard_calculation_id")):
            raise HazdurError(f"{path}: a scenario needs a rupture; set rupture_model_file or rupture_dict")
        if "number_of_ground_motion_fields" not in settings:
            raise HazdurError(f"{path}: a scenario needs number_of_ground_motion_fields; set it to 100, say")
