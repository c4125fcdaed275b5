"""The level that a job's iml_disagg gives each intensity measure type."""

import ast
import math

from openquake.hazardlib import imt

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike

_EXAMPLE = 'write it like {"PGA": 0.2, "DUR(1.1)": 20}'


def disagg_levels(text: str, path: PathLike) -> dict[str, float]:
    """The levels by type, spelt as the engine spells it.

    >>> disagg_levels('{"SA(1)": 0.2, "PGA": [0.5]}', "job.ini")
    {'SA(1.0)': 0.2, 'PGA': 0.5}
    """
    try:
        written = ast.literal_eval(text or "{}")
    except (ValueError, SyntaxError, TypeError):
        written = None
    if not isinstance(written, dict):
        raise HazdurError(f"{path}: iml_disagg must give each type one level; {_EXAMPLE}")
    levels = {}
    for name, level in written.items():
        if isinstance(level, list | tuple) and len(level) == 1:
            level = level[0]
        if not (isinstance(level, int | float) and 0 < level < math.inf):
            raise HazdurError(f"{path}: iml_disagg gives {name} {level!r}, not one positive level; {_EXAMPLE}")
        try:
            levels[imt.from_string(name).string] = float(level)
        except (KeyError, NameError, ValueError, TypeError):
            raise HazdurError(f"{path}: iml_disagg names {name!r}, which is no type; {_EXAMPLE}") from None
    return levels
