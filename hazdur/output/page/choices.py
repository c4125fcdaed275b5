"""The few choices by which the page's reader picks one of many layers."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from hazdur.output.map_layer import MapLayer
from hazdur.output.words import measure_words, percentile_words

# For each tag: the name of its box, the words for a value, and the words for a layer that lacks it. The page offers in
# each box only what goes with the boxes before it.
_BOXES: dict[str, tuple[str, Any, str]] = {
    "given": ("Given", str, "nothing"),
    "imt": ("Measure", measure_words, "all"),
    "return_period": ("Return period", "{:g} years".format, "none"),
    "region": ("Region", str, "all"),
    "floor": ("Floor", "intensity {:g}".format, "the job's own"),
    "quantile": ("Percentile", percentile_words, "mean"),
    "fractile": ("Epistemic fractile", "{:g}".format, "mean"),
}


def layer_choices(maps: Sequence[MapLayer]) -> dict[str, list[str]]:
    """For each box, what it says when each of the layers is shown. No two layers have the same choices."""
    boxes = {"Map": [_subject(layer, maps) for layer in maps]}
    for tag, (name, words, lacking) in _BOXES.items():
        values = [layer.tags.get(tag) for layer in maps]
        boxes[name] = [lacking if value is None else words(value) for value in values]
    choices = list(zip(*boxes.values(), strict=True))
    counts = Counter(choices)
    boxes["Map"] = [layer.title if counts[own] > 1 else own[0] for layer, own in zip(maps, choices, strict=True)]
    return {name: words for name, words in boxes.items() if len(set(words)) > 1}


def _subject(layer: MapLayer, maps: Sequence[MapLayer]) -> str:
    """What a layer shows, in words that hold whatever the other boxes say."""
    peers = [other for other in maps if other.quantity == layer.quantity]
    if layer.quantity == "value" and len({other.label for other in peers}) > 1:
        return "Duration" if all(other.units == "s" for other in peers) else "Value"
    if layer.quantity == "value" or "fractile" in layer.tags:
        return layer.label
    if layer.quantity == "amplitude" and len(peers) > 1:
        return "Amplitude"
    return "Share of a region" if layer.quantity == "share" and "region" in layer.tags else layer.heading
