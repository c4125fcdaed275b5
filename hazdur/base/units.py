"""The units in which the engine gives its amplitudes."""

_UNITS = {"PGA": "g", "SA": "g", "AvgSA": "g", "PGV": "cm/s", "PGD": "cm", "IA": "m/s", "MMI": "1"}


def amplitude_units(name: str) -> str:
    """Of one of the engine's types. Units that the engine does not fix are left empty.

    >>> amplitude_units("SA(1.0)"), amplitude_units("PGD"), amplitude_units("CAV")
    ('g', 'cm', '')
    """
    return _UNITS.get(name.partition("(")[0], "")
