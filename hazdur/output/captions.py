"""Captions of figures. Each fact comes in a long form and in shorter ones, and the figure takes what fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

import xarray as xr

from hazdur.output.facts import by_pair, correlation_words, facts, full_record, span_words, used_correlations
from hazdur.output.sites import Sites
from hazdur.output.words import Attrs, floor_words, model_words, shortened


class Rank(IntEnum):
    """Which phrases are kept first when a caption is too long."""

    ESSENTIAL = 0
    USEFUL = 1
    MINOR = 2


class Phrase(NamedTuple):
    """One fact as a sentence, in its longest form first."""

    forms: Sequence[str]
    rank: Rank = Rank.USEFUL


@dataclass(frozen=True)
class Caption:
    """`floor` ends the title, and `edition` stands under it. `details` go into the figure's file, with the phrases."""

    phrases: Sequence[Phrase] = ()
    edition: str = ""
    floor: str = ""
    details: Mapping[str, str] = field(default_factory=dict)

    def adding(self, *forms: str, rank: Rank = Rank.USEFUL) -> "Caption":
        """This caption with one more phrase, unless that is empty."""
        return replace(self, phrases=[*self.phrases, Phrase(forms, rank)]) if any(forms) else self

    def title(self, heading: str) -> str:
        return ", ".join(filter(None, [heading, self.floor]))

    def in_full(self) -> str:
        """All that there is to say, a line for each fact."""
        phrases = " ".join(phrase.forms[0] for phrase in self.phrases)
        details = [f"{heading}: {text}" for heading, text in self.details.items()]
        return "\n".join(filter(None, [self.edition, phrases, *details]))


def caption_of(result: xr.Dataset, sites: Sites | None = None, *, is_duration_hazard: bool = False) -> Caption:
    """The caption of a result's figure. Leave out the `sites` if the figure names them.

    The hazard of a duration depends on its floor on shaking, so its title also says if it has none.
    """
    attrs = result.attrs
    phrases = [
        Phrase(_site_forms(sites) if sites else (), Rank.ESSENTIAL if sites and len(sites) == 1 else Rank.USEFUL),
        Phrase(_duration_model_forms(attrs), Rank.ESSENTIAL),
        Phrase(_spread_forms(attrs), Rank.ESSENTIAL),
        Phrase(_correlation_forms(result), Rank.ESSENTIAL),
        Phrase(model_forms("Amplitude", str(attrs.get("amplitude_models", "")))),
        Phrase(model_forms("Intensity", str(attrs.get("intensity_models", "")))),
    ]
    stated = facts(result)
    if inputs := stated.get("Inputs"):
        phrases.append(Phrase([f"Inputs: {shortened(inputs, width)}." for width in (300, 120, 60)], Rank.ESSENTIAL))
    if stated["Truncation level"] != "none":
        phrases.append(Phrase([f"Truncated at {stated['Truncation level']} sigma."], Rank.MINOR))
    floor = f"floor at {floor_words(attrs)}" if floor_words(attrs) else "no floor" if is_duration_hazard else ""
    return Caption([phrase for phrase in phrases if phrase.forms], edition_of(attrs), floor, full_record(result))


def edition_of(attrs: Attrs) -> str:
    """The job's description, which names the source model. A job without one has its file's name as a title."""
    title = str(attrs.get("title", ""))
    return "" if title == "hazdur result" or (title.endswith(".ini") and " " not in title) else title


def model_forms(kind: str, models: str) -> list[str]:
    """The sentence that names some models, and shorter ones that name the first or only count them.

    >>> model_forms("Amplitude", "A, B, C")
    ['Amplitude models: A, B, C.', 'Amplitude models: A and 2 more.', '3 amplitude models.']
    """
    names = list(filter(None, models.split(", ")))
    if len(names) < 2:
        return [f"{kind} model: {shortened(name, width)}." for name in names for width in (200, 40)]
    first = f"{kind} models: {names[0]} and {len(names) - 1} more."
    return [f"{kind} models: {models}.", first, f"{len(names)} {kind.lower()} models."]


def _site_forms(sites: Sites) -> list[str]:
    if len(sites) > 1:
        return [f"{sites.summary()}.", f"{len(sites):,} sites."]
    forms = [f"{sites.name(0, width)} ({sites.place(0)})" for width in (160, 40)] + [sites.name(0, 24)]
    return [f"{form}." if sites.names[0] else f"At {form}." for form in forms]


def _duration_model_forms(attrs: Attrs) -> list[str]:
    models = str(attrs.get("models", model_words(attrs)))
    if "amplitude_models" not in attrs:  # the job's own GSIMs, which need not be of duration
        count = len(models.split(", "))
        short = f"{count} models." if count > 1 else f"Model: {shortened(models, 40)}."
        return [f"Model{'s' * (count > 1)}: {models}.", short] if models else []
    if "duration_tree" in attrs:
        tree = f"Duration tree: {shortened(str(attrs['duration_tree']), 40)}"
        return [f"{tree} ({models}).", f"{tree}."]
    return model_forms("Duration", models)


def _spread_forms(attrs: Attrs) -> list[str]:
    if not attrs.get("no_epistemic_spread"):
        return []
    if regions := attrs.get("single_model_regions"):
        return [f"No epistemic spread in {where}." for where in (f"the duration of {regions}", "some regions")]
    return ["No epistemic spread from the duration model."]


def _correlation_forms(result: xr.Dataset) -> list[str]:
    pairs = by_pair(used_correlations(result))
    if not pairs:
        stated = result.attrs.get("correlation")
        return [f"Correlation between channels: {shortened(stated, 60)}."] if isinstance(stated, str) else []
    forms: list[list[str]] = [[], [], [], []]
    for pair, of_pair in pairs.items():
        whole, span = correlation_words(of_pair), span_words(of_pair)
        # One value from one paper, which some regions borrow, is told once, with the remark on the borrowing.
        longest = max((used.source for used in of_pair), key=len)
        is_shared = (
            span == span_words(of_pair[:1]) and longest and all(longest.startswith(used.source) for used in of_pair)
        )
        cited = f"{span}, {longest}" if is_shared else whole
        brief = f"{span}, {min((used.source for used in of_pair), key=len)}" if is_shared else None
        texts = (cited, brief or cited, correlation_words(of_pair, with_sources=False), span)
        for form, text in zip(forms, texts, strict=True):
            form.append(f"Correlation{pair}: {text}.")
    all_used = [used for of_pair in pairs.values() for used in of_pair]
    return [*(" ".join(form) for form in forms), f"Correlation: {span_words(all_used)}."]
