"""A job's settings: read from its job.ini, however that was saved, and then fitted to a command."""

import ast
import math
import re
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress

from openquake.hazardlib import imt as engine_imt

from hazdur.base.errors import HazdurError, HazdurWarning, fold, nearest
from hazdur.base.names import engine_spelling
from hazdur.base.text import PathLike, read_text, to_number
from hazdur.calculator.job.support import FILE_SUFFIXES, KEEPS_MODE, PREFERS_POES_DISAGG, Command, Use, rule_for

_ASSIGNMENT = re.compile(r"\s*([^\W\d][\w \t-]{0,80})[=:](.*)")
_ESSENTIAL = ("calculation_mode", "truncation_level", "maximum_distance", "investigation_time", "gsim", "sites",
              "intensity_measure_types", "intensity_measure_types_and_levels")  # fmt: skip
_WORDS = ("calculation_mode", "reference_vs30_type", "sampling_method")
_PROBABILITIES = ("poes", "poes_disagg", "quantiles", "quantile_hazard_curves")
_MODES = ("classical", "scenario", "event_based")
_LEVELS = "intensity_measure_types_and_levels"
_TYPES = "intensity_measure_types"
_NAMING_TYPES = (_LEVELS, _TYPES, "iml_disagg", "minimum_intensity", "extreme_gmv")
_OFF = ("", "false", "0", "{}", "none")
_IML_EXAMPLE = 'write it like {"PGA": 0.2, "DUR(1.1)": 20}'


def read_ini(path: PathLike, known: Collection[str]) -> dict[str, str]:
    """The settings of all sections. `known` holds the engine's parameter names, to catch misspellings."""
    settings: dict[str, str] = {}
    key, indent = None, 0
    for number, line in enumerate(read_text(path).split("\n"), 1):
        text = line.strip()
        if not text or text.startswith(("#", ";")):
            continue
        assignment = _ASSIGNMENT.fullmatch(line)
        name = fold(assignment[1]) if assignment else ""
        deeper = len(line) - len(line.lstrip()) > indent
        if (
            key
            and deeper
            and not (name in known or name.endswith(FILE_SUFFIXES))
            and (key == "gsim" or not _is_section(text))
        ):
            settings[key] = f"{settings[key]}\n{text}".strip()
        elif _is_section(text):
            key = None
        elif assignment and (settings or name in known or "=" in line):
            if name in settings:
                raise HazdurError(f"{path}, line {number}: {name} is set twice; keep one")
            _check_name(name, known, f"{path}, line {number}")
            key, indent = name, len(line) - len(line.lstrip())
            settings[key] = assignment[2].strip()
        elif settings:  # before the first setting, such a line is a title
            raise HazdurError(f"{path}, line {number}: expected name = value; indent it if it continues the line above")
    if "calculation_mode" not in settings:
        raise HazdurError(f"{path}: has no calculation_mode; give an OpenQuake job.ini (`hazdur example` has some)")
    return {name: _tidy(name, value, path) for name, value in settings.items()}


def _is_section(text: str) -> bool:
    return bool(re.fullmatch(r"\[\s*[^\W\d][\w \-]*\]", text))


def _check_name(name: str, known: Collection[str], where: str) -> None:
    """Warn of a name that the engine would ignore. If the job cannot do without what was meant, refuse it."""
    if name in known or re.sub(r"_(csv|hdf5)$", "_file", name) in known:
        return
    guess = nearest(name, known, cutoff=0.86)
    hint = f"; did you mean {guess!r}?" if guess else ""
    if guess and (guess in _ESSENTIAL or guess.endswith(FILE_SUFFIXES)):
        raise HazdurError(f"{where}: unknown setting {name!r}{hint}")
    if not name.endswith(FILE_SUFFIXES):
        message = f"{where}: the engine has no setting {name!r}, so it is ignored{hint}"
        warnings.warn(message, HazdurWarning, stacklevel=2)


def _tidy(name: str, value: str, path: PathLike) -> str:
    """A value without comments and quotes, and with a point for any decimal comma."""
    if name != "description":
        value = re.sub(r"(?m)[ \t]#.*", "", value).strip()
    if quoted := re.fullmatch(r'"([^"\n]*)"', value):
        value = quoted[1]
    if name.endswith(FILE_SUFFIXES):
        return value.replace("\\", "/")
    if name in _WORDS:
        return fold(value)
    if name in _PROBABILITIES:  # the engine would read 0,1 as the two probabilities 0 and 1
        return re.sub(r"(?<![\d.,])0,(\d+)(?![\d.])", r"0.\1", value).replace(";", " ")
    if name != "description" and re.fullmatch(r"[+-]?\d+,\d+", value) and name not in ("rlz_index", "return_periods"):
        try:
            return repr(to_number(value))
        except HazdurError as error:
            raise HazdurError(f"{path}, {name}: {error}") from None
    return value


def fit_to_command(
    settings: dict[str, str], command: Command, path: PathLike, imts: Sequence[str], quantiles: Sequence[float]
) -> dict[str, float]:
    """Change the settings to those that the engine gets under a command. Returns the levels of any iml_disagg.

    `imts` replace the job's intensity measure types, and `quantiles` are added to those of a classical job.
    """
    _check_mode(settings, command, path)
    _screen(settings, command, path)
    _respell_types(settings)
    levels = _disagg_levels(settings.pop("iml_disagg", ""), path)
    _choose_targets(settings, levels, imts, command)
    if quantiles and settings["calculation_mode"] == "classical":
        _add_quantiles(settings, quantiles)
    if command in KEEPS_MODE:
        _ask_for_fields(settings, path)
    else:
        settings["calculation_mode"] = "classical"
    return levels


def _check_mode(settings: dict[str, str], command: Command, path: PathLike) -> None:
    mode = settings["calculation_mode"]
    if command in KEEPS_MODE and mode not in _MODES:
        other = "use `hazdur disagg`" if mode == "disaggregation" else "run it with `oq`"
        takes = ", ".join(_MODES)
        raise HazdurError(f"{path}: calculation_mode is {mode!r}, but hazdur {command} takes {takes}; {other}")
    with_sources = ("source_model_file", "source_model_logic_tree_file", "hazard_calculation_id")
    if command not in KEEPS_MODE and not any(settings.get(name) for name in with_sources):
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
    if poes_disagg and (command in PREFERS_POES_DISAGG or not settings.get("poes")):
        settings["poes"] = poes_disagg
    if imts:
        settings[_LEVELS] = repr({imt: [levels.get(imt, 1.0)] for imt in imts})
    elif levels and _LEVELS not in settings:
        settings[_LEVELS] = repr({imt: [level] for imt, level in levels.items()})
    elif command not in KEEPS_MODE and _LEVELS not in settings and settings.get(_TYPES):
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
    """Have the engine compute the ground-motion fields of a scenario or an event-based job."""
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


def _disagg_levels(text: str, path: PathLike) -> dict[str, float]:
    """The level that iml_disagg gives each intensity measure type, under the engine's spelling of that type.

    >>> _disagg_levels('{"SA(1)": 0.2, "PGA": [0.5]}', "job.ini")
    {'SA(1.0)': 0.2, 'PGA': 0.5}
    """
    try:
        written = ast.literal_eval(text or "{}")
    except (ValueError, SyntaxError, TypeError):
        written = None
    if not isinstance(written, dict):
        raise HazdurError(f"{path}: iml_disagg must give each type one level; {_IML_EXAMPLE}")
    levels = {}
    for name, level in written.items():
        if isinstance(level, list | tuple) and len(level) == 1:
            level = level[0]
        if not (isinstance(level, int | float) and 0 < level < math.inf):
            raise HazdurError(f"{path}: iml_disagg gives {name} {level!r}, not one positive level; {_IML_EXAMPLE}")
        try:
            levels[engine_imt.from_string(name).string] = float(level)
        except (KeyError, NameError, ValueError, TypeError):
            raise HazdurError(f"{path}: iml_disagg names {name!r}, which is no type; {_IML_EXAMPLE}") from None
    return levels
