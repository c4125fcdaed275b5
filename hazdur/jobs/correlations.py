"""Which correlation of duration with amplitude a job uses, and where it comes from."""

import warnings
from typing import Any

from hazdur.base.errors import HazdurError, HazdurWarning, choose
from hazdur.base.names import display_name
from hazdur.correlation.amplitude import CITATIONS, DEFAULT_TABLE, published_correlation
from hazdur.models.model import Setting, SignificantDuration
from hazdur.plugin import gsims, imts, vetting


def correlation_for(gsim: Any, kind: str, amplitude: str, stated: float | str | None) -> tuple[float, str]:
    """The correlation of a GSIM's residual in the duration `kind` with that of an amplitude, and its source.

    `stated` is a user's number, or the name of a published table.
    """
    if stated is not None and not isinstance(stated, str):
        if not -1 < stated < 1:
            raise HazdurError(f"correlation is {stated}; give a value strictly between -1 and 1")
        return float(stated), "given by the user"

    model = gsim.floored.model if isinstance(gsim, gsims.Adapter) else None
    if stated is None and amplitude == "PGA" and isinstance(model, SignificantDuration):
        own = model.pga_correlation(kind)
        if own is not None:
            return own, f"{model.name}'s own"

    table = choose("correlation", stated or DEFAULT_TABLE, CITATIONS)
    published = published_correlation(kind, imts.family(amplitude), imts.channel(amplitude), table)
    if published is None:
        if stated is not None:
            raise HazdurError(f"{table} has correlations for D5-75 and D5-95 only; give a number, or leave it out")
        if imts.is_significant(kind):
            text = f"no correlation of {display_name(kind)} with amplitude is published, so 0 is used; state your own"
            warnings.warn(text, HazdurWarning, stacklevel=3)
        return 0.0, "none is published"
    if vetting.declared_setting(gsim) in (Setting.INTERFACE, Setting.SLAB):
        return published, f"{CITATIONS[table]}, for active crust and borrowed for subduction"
    return published, CITATIONS[table]
