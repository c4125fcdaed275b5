"""The durations and amplitudes that a target names, taken from the result of measuring some records."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError
from hazdur.base.names import engine_spelling, percentages
from hazdur.models.registry import MODELS
from hazdur.records.broadband import VANMARCKE_LAI_NOTES
from hazdur.records.horizontals import horizontal_of
from hazdur.records.names import frequency_of, interpolated, measure_of, period_of
from hazdur.records.request import checked_horizontal

# The variables of a pair's spectrum that serve for each component, the best first.
SPECTRA_FOR = {"rotd50": ("sa_rotd50", "sa_geomean", "sa"), "rotd100": ("sa_rotd100",)}


def target_models(attrs: Mapping[str, Any]) -> str:
    """The duration models behind a target, in words."""
    return str(attrs.get("models_by_region") or attrs.get("models", ""))


def horizontal_for(attrs: Mapping[str, Any], asked: str | None) -> str:
    """How to take a station's two horizontal durations: as asked, or as the target's models do if they agree."""
    if asked is not None:
        return checked_horizontal(asked)
    names = set(str(attrs.get("duration_model_names", "")).split("; "))
    declared = {model.horizontal_component for name, model in MODELS.items() if {name, model.gsim_name} & names}
    kind = str(attrs["duration_measure"]).split(", ")[0]
    return horizontal_of(declared.pop() if len(declared) == 1 else None, kind)


def variable_of(duration: str) -> str:
    """The variable of `hazdur.measure` that holds a duration."""
    return str(measure_of("DUR" if frequency_of(duration) else engine_spelling(duration)))


def fractions_for(measures: Sequence[str]) -> list[tuple[float, float]]:
    """The `fractions` with which `hazdur.measure` gives the significant durations among some measures."""
    return [(span[0] / 100, span[1] / 100) for span in map(percentages, measures) if span]


def periods_for(measures: Sequence[str]) -> list[float]:
    """The `periods` (s) with which it gives the amplitudes among them. PGA is at period 0."""
    return [period for name in measures if (period := 0.0 if name == "PGA" else period_of(name)) is not None]


def component_durations(measures: xr.Dataset, duration: str) -> xr.DataArray:
    """One duration (s) of each component, over "record"."""
    name, frequency = variable_of(duration), frequency_of(duration)
    if name not in measures:
        raise HazdurError(f"the measures have no {name}; measure {duration} of the records too")
    check_unit(name, measures[name], "s")
    if frequency is None:
        return measures[name]
    if frequency not in measures["frequency"].values.tolist():
        raise HazdurError(
            f"records are measured in the 12 published channels, not at {frequency:g} Hz; make the target there"
        )
    return measures[name].sel(frequency=frequency, drop=True)


def pair_amplitudes(measures: xr.Dataset, amplitude: str, component: str = "rotd50") -> np.ndarray:
    """The PGA or spectral acceleration (g) of each record's pair, or of a lone record; NaN if not measured."""
    values = np.full(measures.sizes["record"], np.nan)
    for name in (name for name in SPECTRA_FOR[component] if name in measures):
        check_unit(name, measures[name], "g")
        spectra = dict(
            zip(measures["period"].values.tolist(), measures[name].transpose("period", ...).values, strict=True)
        )
        peak = spectra.pop(0, None)
        period = period_of(amplitude)
        of_variable = peak if amplitude == "PGA" else interpolated(spectra, period) if period else None
        values = values if of_variable is None else np.where(np.isnan(values), of_variable, values)
    return values


def defects_of(component: xr.Dataset) -> list[str]:
    """The defects of one component, from the `notes` that a result of `hazdur.measure` stores."""
    notes = str(component["notes"].item()).split(" | ") if "notes" in component else []
    return [note for note in notes if note and note not in VANMARCKE_LAI_NOTES]
