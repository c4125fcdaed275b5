"""Which duration is asked for, and which models give it in each tectonic region."""

import itertools
import logging
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning, choose
from hazdur.base.listener import MINOR
from hazdur.base.names import display_name, engine_spelling, percentages
from hazdur.calculator.durations import duration_gsims
from hazdur.calculator.durations.duration_gsims import EVERY_REGION, Branches, DurationModel, ModelOptions, WeightedGsim
from hazdur.calculator.job.regions import borrowing_warning
from hazdur.distributions.scores import matrix_root
from hazdur.models.correlation.channels import SpectrumResidual, correlation_matrix
from hazdur.models.model import Setting, shared_channels
from hazdur.models.prediction.order import put_in_order
from hazdur.models.trees.choice import ModelChoice, choose_branches
from hazdur.models.trees.tree import TreeSource, duration_tree
from hazdur.plugin import gsims, imts, vetting

DurationModels = DurationModel | Mapping[str, Branches]  # by tectonic region, with "*" for the rest

log = logging.getLogger("hazdur")


class Durations:
    """The duration that a job asks for, such as "D5-75", "DBRACKET", "DUR(1.1)" or "DUR", and its models.

    A *channel* is one duration that is computed: a frequency of the spectrum "DUR", or one of `several` significant
    durations, which then share their models. `names` has the engine's intensity measure type of each channel, and
    `kind` that of the first without its frequency. The spectrum has the frequencies that all its models cover, so its
    `names` are known only once `by_region` has run.
    """

    def __init__(
        self,
        duration: str | Sequence[str],
        duration_model: DurationModels | None,
        model_options: Mapping[str, Any] | None,
        tree: TreeSource | None = None,
        *,
        several: bool = False,
    ) -> None:
        self.names = _duration_types(duration)
        if len(self.names) > 1 and not several:
            raise HazdurError("only `conditional` takes several durations at once; give one")
        self._spectrum = not self.names
        self.kind = "DUR" if self._spectrum else imts.family(self.names[0])
        self.kinds = self.names if len(self.names) > 1 else [self.kind]
        self.tree = None if tree is None else duration_tree(tree)
        self._options = ModelOptions(model_options)
        self._residuals: list[SpectrumResidual] = []  # of the models chosen
        asked = _by_region_name(duration_model)
        if self.tree and EVERY_REGION in asked:
            raise HazdurError(
                "give a duration tree or a duration model, not both; a model may replace the tree in one region, as "
                '--duration-model "REGION=NAME"'
            )
        self._asked = {region: duration_gsims.named_branches(models, self.kind) for region, models in asked.items()}
        for kind, models in itertools.product(self.kinds[1:], asked.values()):
            duration_gsims.named_branches(models, kind)  # refuses a model that lacks it

    def by_region(
        self, amplitude_gsims: Mapping[str, Sequence[Gsim]], reaches_a_site: Callable[[str], bool] = lambda _: True
    ) -> dict[str, list[WeightedGsim]]:
        """The weighted duration GSIMs of each tectonic region, as `choose_branches` picks them.

        A region's name and its amplitude GSIMs tell its setting. A region that would cause an error or a warning gets
        no model at all if none of its ruptures reaches a site.
        """
        asked = self._asked_of(amplitude_gsims)
        if self.tree:
            self.tree.warn_of_unmatched(amplitude_gsims)
        options = self._options.by_region(amplitude_gsims)
        result: dict[str, list[WeightedGsim]] = {}
        lacking: dict[str, list[str]] = {}  # regions, by the reason
        for region, amplitudes in amplitude_gsims.items():
            possible = vetting.possible_settings(region, amplitudes)
            result[region], reason = [], ""
            with warnings.catch_warnings(record=True) as concerns:
                warnings.simplefilter("always", HazdurWarning)
                try:
                    choice = self._choice(region, possible, asked)
                except HazdurError as error:
                    reason = str(error)
                else:
                    result[region] = self._gsims(choice, region, possible, options[region])
                    if region not in asked and any(vetting.declared_setting(one.gsim) for one in result[region]):
                        _warn([borrowing_warning(region, amplitudes)])
            if (reason or concerns) and len(amplitude_gsims) > 1 and not reaches_a_site(region):
                log.info(
                    "%s: no rupture is within maximum_distance of a site, so it needs no duration model",
                    region,
                    extra=MINOR,
                )
                result[region] = []
                continue
            for concern in concerns:
                warnings.warn(concern.message, stacklevel=3)
            if reason:
                lacking.setdefault(reason, []).append(region)
            elif choice.default:
                assumptions = choice.assumptions(options[region])
                words = f"{region}: the default duration model is {choice.default.__name__}{assumptions}"
                log.info(words, extra=None if assumptions else MINOR)
        if lacking:
            raise HazdurError(lacking_words(lacking))
        if not any(result.values()):
            raise HazdurError("no site is within maximum_distance of a source; check the sites, written lon lat")
        self._options.refuse_unused(result)
        chosen = [branch.gsim for branches in result.values() for branch in branches]
        duration_gsims.require_one_motion(chosen)
        self._settle_channels(chosen)
        return result

    def foreseen(
        self, amplitude_gsims: Mapping[str, Sequence[Gsim]]
    ) -> tuple[dict[str, list[Gsim]], dict[str, list[str]]]:
        """The GSIMs that each region would get if it reached a site; and the regions that would get none, by reason."""
        asked, options = self._asked_of(amplitude_gsims), self._options.by_region(amplitude_gsims)
        chosen: dict[str, list[Gsim]] = {}
        lacking: dict[str, list[str]] = {}
        for region, amplitudes in amplitude_gsims.items():
            possible = vetting.possible_settings(region, amplitudes)
            try:
                choice = self._choice(region, possible, asked)
            except HazdurError as error:
                lacking.setdefault(str(error), []).append(region)
                continue
            with suppress(HazdurError):  # `by_region` refuses a bad option, if the region is left with any sources
                chosen[region] = [branch.gsim for branch in self._gsims(choice, region, possible, options[region])]
        return chosen, lacking

    def _asked_of(self, regions: Collection[str]) -> dict[str, Any]:
        """The models that were named, by the job's own spelling of each region."""
        asked = {
            region if region == EVERY_REGION else choose("tectonic region", region, regions): models
            for region, models in self._asked.items()
        }
        if len(asked) < len(self._asked):
            raise HazdurError(f"a region is spelt in two ways among {', '.join(self._asked)}; spell it in one")
        return asked

    def _choice(self, region: str, possible: Collection[Setting], asked: Mapping[str, Any]) -> ModelChoice:
        setting = next(iter(possible)) if len(possible) == 1 else None
        named = asked.get(region) or asked.get(EVERY_REGION) or []
        return choose_branches(self.names or [self.kind], setting, named, self.tree, region)

    def _gsims(
        self, choice: ModelChoice, region: str, possible: Collection[Setting], options: Mapping[str, Any]
    ) -> list[WeightedGsim]:
        """A region's models as GSIMs, with a warning of each that is for none of the region's `possible` settings."""
        try:
            branches = duration_gsims.weighted_gsims(choice.branches, self.kind, options)
        except HazdurError as error:
            hint = '. An option can be aimed at one region, as --model-option "REGION:NAME=VALUE"' if options else ""
            raise HazdurError(f"the region {region!r}: {error}{hint}") from None
        if not choice.borrows_on_purpose:
            _warn(vetting.setting_warning(branch.gsim, region, possible) for branch in branches)
        return branches

    def _settle_channels(self, chosen: Sequence[Gsim]) -> None:
        models = [gsim.floored.model for gsim in chosen if isinstance(gsim, gsims.Adapter)]
        self._residuals = [model.spectrum_residual for model in models]
        if self._spectrum:
            self.names = [f"DUR({frequency})" for frequency in shared_channels(models)]
        for model in models:
            for name in self.names:
                model.rows(imts.channel(name))  # refuses a channel that the model does not cover

    def root(self) -> np.ndarray:
        """A matrix R, shape (channels, channels), for which R R' is the correlation between the channels."""
        if len(self.names) == 1:
            return np.ones((1, 1))
        channels = [imts.channel(name) for name in self.names] if self.kind == "DUR" else self.names
        matrix, _ = correlation_matrix("fitted", channels, self.kind, self._residuals)
        return matrix_root(matrix)

    def label(self, result: xr.Dataset) -> xr.Dataset:
        """A result with its "channel" as frequency, or as "measure" for several durations, or without it for one."""
        if len(self.kinds) > 1:
            names = [display_name(name) for name in self.names]
            for drawn in (result[name] for name in ("draws", "drawn_duration") if name in result):
                put_in_order(drawn.transpose("channel", ...).values, self.names)
            return result.rename(channel="measure").assign_coords(measure=names)
        if self.kind != "DUR":
            return result.isel(channel=0)
        frequencies = [imts.channel(name) for name in self.names]
        return result.rename(channel="frequency").assign_coords(frequency=("frequency", frequencies, {"units": "Hz"}))


def lacking_words(lacking: Mapping[str, Sequence[str]]) -> str:
    """One message for all the regions that have no model, gathered by the reason."""
    sentences = []
    for reason, regions in lacking.items():
        names = ", ".join(map(repr, regions))
        subject = f"the region {names} has" if len(regions) == 1 else f"the regions {names} have"
        sentences.append(f"{subject} no duration model: {reason}")
    fixes = " ".join(f'--duration-model "{region}=NAME"' for regions in lacking.values() for region in regions)
    return f"{'; and '.join(sentences)}; choose one, as {fixes}"


def _duration_types(asked: str | Sequence[str]) -> list[str]:
    """The engine's spelling of each duration, the shortest first; or none for the whole spectrum, "DUR"."""
    texts = [str(text).strip() for text in np.ravel(asked).tolist()]
    # A comma separates two durations where a letter follows it.
    words = [word.strip() for text in texts for word in re.split(r",\s*(?=[A-Za-z])", text)]
    if [word.upper() for word in words] == ["DUR"]:
        return []
    if len(words) != 1 and not (words and all(map(percentages, words))):
        raise HazdurError(f"duration is {', '.join(words)}; give one, or several significant ones such as D5-75,D5-95")
    return sorted({_duration_type(word) for word in words}, key=lambda name: percentages(name) or ())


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
        return {EVERY_REGION: duration_model}
    return duration_model


def _warn(texts: Iterable[str | None]) -> None:
    for text in texts:
        if text:
            warnings.warn(text, HazdurWarning, stacklevel=4)


def vet_job_gsims(gsims_by_region: Mapping[str, Sequence[Gsim]], imt_names: Collection[str]) -> None:
    """Warn of a job's own GSIMs that are outside their setting or have a known bug, and refuse nonsense."""
    concerns: dict[str | None, None] = {}
    for region, of_region in gsims_by_region.items():
        for gsim in of_region:
            nonsense = [text for text, bug in vetting.bugs(gsim).items() if bug.nonsense]
            if nonsense:
                raise HazdurError(nonsense[0])
            concerns |= dict.fromkeys(vetting.concerns(gsim, region, imt_names))
            gives_durations = isinstance(gsim, gsims.Adapter) or any(map(imts.is_significant, imt_names))
            if gives_durations and vetting.declared_setting(gsim):
                concerns[borrowing_warning(region)] = None
    _warn(concerns)
