"""The units in which the engine gives its amplitudes, and the ways in which people spell a unit."""

import re

STANDARD_GRAVITY = 980.665  # cm/s^2


_UNITS = {"PGA": "g", "SA": "g", "AvgSA": "g", "PGV": "cm/s", "PGD": "cm", "IA": "m/s", "MMI": "1"}
# Other spellings, in the order in which they are undone.
_SPELLINGS = {
    r"[\s_^*{}]": "",
    "\u207b\u00b9": "-1",
    "kilo": "k",
    "centi": "c",
    r"met(?:er|re)s?": "m",
    r"sec(?:ond)?s?": "s",
    r"^deg$|degrees|\u00b0": "degree",
    r"years|yrs?|annum|(?<=/)[ay]$|^[ay](?=-1$|$)": "year",
    "hertz": "hz",
    "per": "/",
    r"[.\u00b7]?(s|year)-1$": r"/\1",
    r"^(?:events)?/": "1/",
    r"^1/s$": "hz",
}
_PLAIN_NUMBERS = ("", "1", "-", "none", "unitless", "dimensionless", "m", "mw", "magnitude", "momentmagnitude", "mmi")


def _usual_spelling(unit: str) -> str:
    text = unit.casefold()
    for spelling, usual in _SPELLINGS.items():
        text = re.sub(spelling, usual, text)
    return text


def is_spelling_of(stated: str, unit: str) -> bool:
    """Whether `stated` is a way to write `unit`, which is "" for a plain number such as a magnitude.

    >>> is_spelling_of("m s-1", "m/s"), is_spelling_of("Kilometres", "km"), is_spelling_of("m", "km")
    (True, True, False)
    """
    if not unit:
        return _usual_spelling(stated) in _PLAIN_NUMBERS
    return _usual_spelling(stated) == _usual_spelling(unit)


def amplitude_units(name: str) -> str:
    """Of one of the engine's types. Units that the engine does not fix are left empty.

    >>> amplitude_units("SA(1.0)"), amplitude_units("PGD"), amplitude_units("CAV")
    ('g', 'cm', '')
    """
    return _UNITS.get(name.partition("(")[0], "")
