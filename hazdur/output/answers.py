"""What the products share as they answer in a terminal: a sentence first, and then a small table of what varies."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hazdur.output.kind import Printed
from hazdur.output.sites import Sites
from hazdur.output.words import amount_words, number_words

OUTSIDE = "outside data"  # the heading of the share that is from outside the models' data
_UNKNOWN = "unknown"
_LONGEST_NAME = 40


def range_words(values: Any, units: str) -> str:
    """One amount, or the lowest and the highest of several.

    >>> range_words([7.04], "s"), range_words([28.26, np.nan, 14.04], "s")
    ('7.04 s', '14 to 28.3 s')
    """
    known = np.ravel(values)[np.isfinite(np.ravel(values))]
    if not len(known):
        return _UNKNOWN
    low, high = number_words(known.min()), amount_words(known.max(), units)
    return high if low == number_words(known.max()) else f"{low} to {high}"


def where_words(sites: Sites) -> str:
    """The sites, as they follow "at"."""
    return sites.label(0) if len(sites) == 1 else f"the {len(sites):,} sites"


def percent_words(share: float) -> str:
    """A share in a table.

    >>> [percent_words(share) for share in (0, 0.002, 0.397, np.nan)]
    ['0%', '<1%', '40%', 'unknown']
    """
    if not np.isfinite(share):
        return _UNKNOWN
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def by_site(table: pd.DataFrame, sites: Sites, heading: str, keys: Sequence[str] = ()) -> Printed:
    """A table whose first columns are "site" and any of `keys`, less those that are alike in every row.

    The sentence before it has said those. A column that says nothing is left out too, and numbers keep three digits.
    """
    table = table.sort_values("site", kind="stable", ignore_index=True)
    varying = [name for name in keys if name in table and table[name].nunique(dropna=False) > 1]
    others = table.columns.drop(["site", *keys], errors="ignore")
    shown = table[[*varying, *(name for name in others if not table[name].isin(["", _UNKNOWN]).all())]].copy()
    for name in shown.select_dtypes("floating"):
        shown[name] = shown[name].map(_key_words if name in keys else number_words)
    if len(sites) == 1:
        return Printed(shown, heading, len(varying))
    if sites.are_few:
        names = {number: _name(sites, k) for k, number in enumerate(sites.number.tolist())}
        places = table["site"].map(names).to_frame()
    else:
        places = table[["site"]].join(sites.table().filter(["site_name", "lon", "lat"]), on="site")
    return Printed(places.join(shown), heading, 1 + len(varying))


def site_list(sites: Sites) -> Iterator[Printed]:
    """Where each of a few sites is, and on what ground. One site is told in words, and many have their rows."""
    if len(sites) > 1 and sites.are_few:
        headings = {"site_name": "name", "vs30": "Vs30 (m/s)", "z1pt0": "z1.0 (m)"}
        yield Printed(
            sites.table().reset_index().rename(columns=headings), "The sites:", once=["Vs30 (m/s)", "z1.0 (m)"]
        )


def _key_words(value: float) -> str:
    return f"{value:g}" if np.isfinite(value) else ""


def _name(sites: Sites, index: int) -> str:
    """A site's name where that tells it from the others, and else its number."""
    names = [sites.name(k, _LONGEST_NAME) for k in range(len(sites))]
    return names[index] if sites.names[index] and names.count(names[index]) == 1 else str(sites.number[index])
