"""Which duration is asked for, and which models give it in each tectonic region."""

import logging
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError, HazdurWarning, choose, unknown
from hazdur.base.names import display_name, engine_spelling
from hazdur.correlation.channels import correlation_matrix
from hazdur.distributions.scores import matrix_root
from hazdur.models.model import Model, Setting, shared_channels
from hazdur.models.registry import DEFAULT_NOTES, MODELS, default_model
from hazdur.plugin import gsims, imts, vetting
from hazdur.plugin.inputs import gsims_for

DurationModel = str | Model
Branches = DurationModel | Mapping[DurationModel, float]  # one model, or several with their weights
DurationModels = DurationModel | Mapping[str, Branches]  # by tectonic region, with "*" for the rest

log = logging.getLogger("hazdur")
_ONLY_DEFAULTS = {"DUR": "NovikovaTrifunac1994", "DBRACKET": "LeeGreenBracketed"}  # whatever the setting


class Durations:
    """A duration such as "D5-75", "DBRACKET", "DUR(1.1)" or "DUR" for the whole spectrum, and its models.

    `kind` is the engine's name for it, and `names` the engine's type of each channel. The spectrum's channels are
    those that all its models cover, so they are known once `by_region` has run.
    """

    def __init__(
        self, duration: str, duration_model: DurationModels | None, model_options: Mapping[str, Any] | None
    ) -> None:
        self._spectrum = duration.strip().upper() == "DUR"
        self.names = [] if self._spectrum else [_duration_type(duration)]
        self.kind = "DUR" if self._spectrum else imts.family(self.names[0])
        self._options = dict(model_options or {})
        self._taken_options: set[str] = set()
        asked = _by_region_name(duration_model)
        self._asked = {region: self._weighted_gsims(branches) for region, branches in asked.items()}

    def by_region(self, amplitude_gsims: Mapping[str, Sequence[Any]]) -> dict[str, list[tuple[float, Any]]]:
        """The weighted GSIMs of each region: those asked for, or else the default of its setting."""
        named = {
            choose("tectonic region", region, amplitude_gsims): weighted
            for region, weighted in self._asked.items()
            if region != "*"
        }
        result = {}
        for region, amplitudes in amplitude_gsims.items():
            possible = vetting.possible_settings(region, amplitudes)
            result[region] = named.get(region) or self._asked.get("*") or self._default(region, possible)
            _warn(vetting.setting_warning(gsim, region, possible) for _, gsim in result[region])

        ours = [gsim for weighted in result.values() for _, gsim in weighted if isinstance(gsim, gsims.Adapter)]
        self._refuse_unused_options(ours)
        if self._spectrum:
            frequencies = shared_channels([gsim.floored.model for gsim in ours])
            self.names = [f"DUR({frequency})" for frequency in frequencies]
        for gsim in ours:
            for name in self.names:
                gsim.floored.model.rows(imts.channel(name))  # refuses a channel that the model does not cover
        return result

    def root(self) -> np.ndarray:
        """A root of the correlation between the channels."""
        if len(self.names) == 1:
            return np.ones((1, 1))
        matrix, _ = correlation_matrix("fitted", [imts.channel(name) for name in self.names], self.kind)
        return matrix_root(matrix)

    def label(self, result: xr.Dataset) -> xr.Dataset:
        """A result with its "channel" as frequency, or without it if the duration is broadband."""
        if self.kind != "DUR":
            return result.isel(channel=0)
        frequencies = [imts.channel(name) for name in self.names]
        return result.rename(channel="frequency").assign_coords(frequency=("frequency", frequencies, {"units": "Hz"}))

    def _default(self, region: str, possible: Collection[Setting]) -> list[tuple[float, Any]]:
        name = _ONLY_DEFAULTS.get(self.kind) or self._default_of_setting(region, possible)
        unset = [option for option in MODELS[name].option_names() if option not in self._options]
        notes = "".join(DEFAULT_NOTES.get(option, "") for option in unset)
        log.info("%s: the default duration model is %s%s", region, name, notes)
        return self._weighted_gsims(name)

    def _default_of_setting(self, region: str, possible: Collection[Setting]) -> str:
        setting = next(iter(possible)) if len(possible) == 1 else None
        if cls := default_model([self.kind], setting):
            return cls.__name__
        if setting is None:
            reason = "neither its name nor its amplitude models tell its tectonic setting"
        elif setting is Setting.STABLE_CRUST:
            reason = "there is no default for stable crust, where active-crust models are likely too short"
        else:
            reason = f"there is no default for {display_name(self.kind)} in a {setting}"
        raise HazdurError(
            f'the region {region!r} has no duration model: {reason}; choose one, as --duration-model "{region}=NAME"'
        )

    def _weighted_gsims(self, branches: Branches) -> list[tuple[float, Any]]:
        weights = branches if isinstance(branches, Mapping) else {branches: 1.0}
        shares = list(weights.values())
        if not (all(isinstance(share, Real) and share >= 0 for share in shares) and abs(sum(shares) - 1) < 2e-3):
            raise HazdurError(f"the weights of the duration models are {shares}; give none negative, summing to 1")
        return [(share / sum(shares), self._gsim(model)) for model, share in weights.items() if share]

    def _gsim(self, model: DurationModel) -> Any:
        """A model as a GSIM. Ours have no floor unless asked: the amplitude already says how hard it shakes."""
        name = self._model_name(model if isinstance(model, str) else model.name)
        if name not in MODELS:
            gsim, repair_notes = vetting.safe_gsim(name)
            _warn([*repair_notes, *vetting.faults(gsim)])
            return gsim
        own = {} if isinstance(model, str) else model.options
        own.pop("duration", None)  # the duration asked for decides
        if "coefficients" in own:
            own["coefficients_file"] = str(own.pop("coefficients"))
        taken = {key: value for key, value in self._options.items() if key in gsims.option_names(MODELS[name])}
        self._taken_options.update(taken)
        return gsims.gsim_for(name, {"min_intensity": 0, **own, **taken})

    def _model_name(self, typed: str) -> str:
        """The model that a name spells. Where the engine has a GSIM of the same name, ours is meant."""
        ours = [name for name, cls in MODELS.items() if self.kind in cls.build(cls.engine_options).imts]
        theirs = [name for name in gsims_for(self.kind) if name not in MODELS and not name.startswith("Hazdur")]
        what = f"duration model for {self.kind}"
        return choose(what, typed.strip().removeprefix("Hazdur"), [*ours, *theirs])

    def _refuse_unused_options(self, ours: Sequence[gsims.Adapter]) -> None:
        unused = [name for name in self._options if name not in self._taken_options]
        if unused and not ours:
            raise HazdurError("model options apply to hazdur's own models only; leave them out")
        if unused:
            allowed = dict.fromkeys(name for gsim in ours for name in gsims.option_names(gsim.model_class))
            raise unknown("option", unused[0], allowed)


def _duration_type(duration: str) -> str:
    """The engine's spelling of a duration with one channel."""
    name = engine_spelling(duration.strip().upper())
    if imts.is_ours(name):
        return str(imts.parse(name).string)
    if name in ("RSD575", "RSD595", "RSD2080"):
        return name
    raise HazdurError(f"duration is {duration}; give D5-75, D5-95, another D5-X, D20-80, DBRACKET, DUR or DUR(f)")


def _by_region_name(duration_model: DurationModels | None) -> Mapping[str, Any]:
    if duration_model is None:
        return {}
    if not isinstance(duration_model, Mapping) or any(isinstance(value, Real) for value in duration_model.values()):
        return {"*": duration_model}
    return duration_model


def _warn(texts: Iterable[str | None]) -> None:
    for text in texts:
        if text:
            warnings.warn(text, HazdurWarning, stacklevel=4)


def vet_job_gsims(gsims_by_region: Mapping[str, Sequence[Any]], imt_names: Collection[str]) -> None:
    """Warn of a job's own GSIMs that are outside their setting or have a known fault, and refuse nonsense."""
    found: dict[str, None] = {}
    for region, own in gsims_by_region.items():
        for gsim in own:
            nonsense = [text for text, fault in vetting.faults(gsim).items() if fault.nonsense]
            if nonsense:
                raise HazdurError(nonsense[0])
            found |= dict.fromkeys(vetting.concerns(gsim, region, imt_names))
    _warn(found)
