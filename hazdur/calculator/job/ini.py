"""A job.ini, however it was saved, as the keys and values that the engine expects."""

import re
import warnings
from collections.abc import Collection

from hazdur.base.errors import HazdurError, HazdurWarning, fold, nearest
from hazdur.base.text import PathLike, read_text, to_number
from hazdur.calculator.job.support import FILE_SUFFIXES

_ASSIGNMENT = re.compile(r"\s*([^\W\d][\w \t-]{0,80})[=:](.*)")
_ESSENTIAL = ("calculation_mode", "truncation_level", "maximum_distance", "investigation_time", "gsim", "sites",
              "intensity_measure_types", "intensity_measure_types_and_levels")  # fmt: skip
_WORDS = ("calculation_mode", "reference_vs30_type", "sampling_method")
_PROBABILITIES = ("poes", "poes_disagg", "quantiles", "quantile_hazard_curves")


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
