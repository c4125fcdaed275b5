"""Which correlation of duration with amplitude a job uses, and how its result records that."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning, choose
from hazdur.base.names import display_name, percentages
from hazdur.calculator.durations.duration_gsims import WeightedGsim
from hazdur.calculator.job.describe import gsim_label
from hazdur.models.correlation.amplitude import CITATIONS, DEFAULT_TABLE, Correlation, duration_correlation, is_covered
from hazdur.models.model import Model, Setting, SignificantDuration
from hazdur.plugin import gsims, imts, vetting

_NONE_KNOWN = Correlation(0.0, "none is published")
_BORROWERS = {Setting.INTERFACE: "subduction", Setting.SLAB: "subduction", Setting.STABLE_CRUST: "stable crust"}


def correlation_for(gsim: Gsim, duration: str, amplitude: str, stated: float | str | None) -> Correlation:
    """The correlation of a GSIM's residual in a duration, such as "RSD575" or "DUR(1.1)", with that of an amplitude.

    `stated` is a user's number, or the name of a published table.
    """
    if stated is not None and not isinstance(stated, str):
        if not -1 < stated < 1:
            raise HazdurError(f"correlation is {stated}; give a value strictly between -1 and 1")
        return Correlation(float(stated), "given by the user")

    table = choose("correlation", stated or DEFAULT_TABLE, CITATIONS)
    span = percentages(duration)
    if stated is not None and not (span and span[0] == 5):
        raise HazdurError(f"{table} has correlations for D5-75 and D5-95 only; give a number, or leave it out")
    if duration == "DBRACKET":
        return _NONE_KNOWN
    kind, period = imts.family(amplitude), imts.channel(amplitude)
    if not (is_covered(kind, period) or stated or duration in ("RSD575", "RSD595")):
        message = (
            f"no correlation of {display_name(imts.family(duration))} with {amplitude} is known, only with PGA, PGV "
            "and SA at 0.01-10 s, so 0 is used; state your own"
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)
        return _NONE_KNOWN

    model = gsim.floored.model if isinstance(gsim, gsims.Adapter) else None
    of_model = _own_at_75(model) if stated is None and amplitude == "PGA" else None
    if model and not span:
        chosen = _of_channel(model, imts.channel(duration), kind, period)
    else:
        chosen = duration_correlation(duration, kind, period, table=table, at_75=of_model)
    borrower = _BORROWERS.get(vetting.declared_setting(gsim) or Setting.ACTIVE_CRUST)
    if borrower and chosen != of_model:
        return chosen._replace(source=f"{chosen.source}, for active crust and borrowed for {borrower}")
    return chosen


def _own_at_75(model: Model | None) -> Correlation | None:
    """The correlation of D5-75 with PGA, if a model comes with one."""
    if not (isinstance(model, SignificantDuration) and "D5-75" in model.durations):
        return None
    value = model.pga_correlation("D5-75")
    return None if value is None else Correlation(value, f"{model.name}'s own")


def _of_channel(model: Model, frequency: float, amplitude: str, period: float | None) -> Correlation:
    """The fitted correlation of a duration at a frequency in Hz with an amplitude, whose period is in s."""
    residual = model.spectrum_residual
    fitted = duration_correlation("DUR", amplitude, period, frequency=frequency, residual=residual)
    if model.name == residual.name:
        return fitted
    return fitted._replace(source=f"{fitted.source}, to the residuals of {residual.name} and borrowed for {model.name}")


class JobCorrelations:
    """The correlations of each duration model of a job, for each of its `amplitudes` and each channel."""

    def __init__(
        self,
        by_region: Mapping[str, Sequence[WeightedGsim]],
        amplitudes: Sequence[str],
        durations: Sequence[str],
        stated: float | str | None,
    ) -> None:
        self._amplitudes = list(amplitudes)
        self._values: dict[int, np.ndarray] = {}  # by the identity of the GSIM
        self._sources: dict[int, list[list[str]]] = {}  # also by the identity of the GSIM
        self._distinct: dict[tuple[str, str, bytes], Any] = {}  # a GSIM for each region, model and value
        for region, branches in by_region.items():
            for gsim in (branch.gsim for branch in branches):
                if id(gsim) not in self._values:
                    rows = [
                        [correlation_for(gsim, duration, name, stated) for duration in durations] for name in amplitudes
                    ]
                    self._values[id(gsim)] = np.array([[one.value for one in row] for row in rows])
                    self._sources[id(gsim)] = [[one.source for one in row] for row in rows]
                self._distinct[region, gsim_label(gsim), self.of(gsim).tobytes()] = gsim

    def of(self, gsim: Gsim) -> np.ndarray:
        """One model's correlations, shape (amplitudes, channels)."""
        return self._values[id(gsim)]

    def variable(self) -> xr.DataArray:
        """Every correlation in use and its source, over "imt", "duration_model" and "channel"."""
        dims = ("imt", "duration_model", "channel")
        sources = np.stack([np.array(self._sources[id(gsim)], object) for gsim in self._distinct.values()], axis=1)
        regions, labels, _ = zip(*self._distinct, strict=True)
        coords = {
            "imt": self._amplitudes,
            "duration_model_region": ("duration_model", list(regions)),
            "duration_model_name": ("duration_model", list(labels)),
            "residual_correlation_source": (dims, sources),
        }
        attrs = {"units": "1", "long_name": "correlation of the normal scores of amplitude and duration"}
        values = np.stack([self.of(gsim) for gsim in self._distinct.values()], axis=1)
        return xr.DataArray(values, coords, dims, "residual_correlation", attrs)

    def attrs(self, given: Sequence[str]) -> dict[str, Any]:
        """The summary. "correlation" is one number if it can be, or one for each amplitude `given`.

        It is NaN where regions, models or channels differ. "correlation_values" then has the distinct numbers, and
        "correlation_by_region" lists them for a reader.
        """
        used = self.variable().sel(imt=list(given))
        values = used.values.reshape(len(given), -1)
        sources = dict.fromkeys(used["residual_correlation_source"].values.ravel().tolist())
        shared = np.where(np.ptp(values, axis=1) == 0, values[:, 0], np.nan)
        longest = [source for source in sources if not any(other.startswith(f"{source},") for other in sources)]
        attrs = {
            "correlation": float(shared[0]) if len(given) == 1 or np.ptp(values) == 0 else shared,
            "correlation_source": "; ".join(longest),
        }
        if np.ptp(values) > 0:
            entries = (
                f"{region}, {label}, {name}: {_span_words(by_channel)}"
                for (region, label, _), gsim in self._distinct.items()
                for name, by_channel in zip(self._amplitudes, self.of(gsim), strict=True)
            )
            attrs["correlation_values"] = np.array(list(dict.fromkeys(values.ravel())))
            attrs["correlation_by_region"] = "; ".join(entries)
        return attrs


def _span_words(values: np.ndarray) -> str:
    return f"{values[0]:.3g}" if np.ptp(values) == 0 else f"{values.min():.3g} to {values.max():.3g} by channel"
