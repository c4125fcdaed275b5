"""Several catalogues as one. Rows that are of the same record are joined, and the rest are put together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError
from hazdur.suites.catalogue import NUMBERS, TEXTS, Catalogue
from hazdur.suites.measures import is_duration

_SAME_MAGNITUDE = 0.5  # one earthquake's magnitudes in two of PEER's releases differ by less


@dataclass
class Listing:
    """The records of one file or folder. `table` has a column "record", and any others of a Catalogue.

    `has_spectra` is false for a table that only adds to another, such as one of durations. `is_peers` says that the
    records are named by PEER's sequence numbers, which mean the same in every table.
    """

    name: str
    table: pd.DataFrame
    has_spectra: bool
    is_peers: bool = False
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def joined(listings: Sequence[Listing], measures: Sequence[str]) -> Catalogue:
    """One catalogue with some measures. Where two listings give a value of one record, the earlier is used."""
    listings = sorted(listings, key=lambda listing: not listing.has_spectra)
    notes = [note for listing in listings for note in listing.notes]
    amplitudes = [name for name in measures if not is_duration(name)]
    table = _complete(listings[0], measures)
    for listing in listings[1:]:
        new = _complete(listing, measures)
        rows = _rows_in(table, new, listing)
        same = rows >= 0
        table = pd.concat([_filled(table, new[same].set_axis(rows[same]), amplitudes), new[~same]], ignore_index=True)
        if same.any():
            notes.append(f"{listing.name}: {same.sum():,} of its {len(new):,} records were joined to those of another")
        elif not listing.has_spectra:
            notes.append(f"{listing.name}: has no spectra, and none of its records is in another catalogue")
    problems = [problem for listing in listings for problem in listing.problems]
    return Catalogue(table[[*TEXTS, *NUMBERS, *measures]].fillna(dict.fromkeys(TEXTS, "")), notes, problems)


def _complete(listing: Listing, measures: Sequence[str]) -> pd.DataFrame:
    """A listing's table with every column, in which anything unknown is NaN."""
    table = listing.table.reindex(columns=[*TEXTS, *NUMBERS, *measures]).reset_index(drop=True)
    texts = table[list(TEXTS)].astype(object)
    table[list(TEXTS)] = texts.mask(texts == "")
    # Each catalogue numbers earthquakes in its own way, but a name means the same in all.
    number = table["event"].map(f"{listing.name}: {{}}".format, na_action="ignore")
    name = table["event_name"].map(str.casefold, na_action="ignore")
    is_telling = table["event_name"].map(lambda text: isinstance(text, str) and not text.isdecimal())
    is_telling &= number.groupby(name).transform("nunique").reindex(table.index).fillna(0) <= 1
    event = name.astype(object).where(is_telling | number.isna(), number)
    shown = table["event_name"].where(table["event_name"].notna(), table["event"])
    return table.assign(event=event, event_name=shown, catalogue=listing.name, is_peers=listing.is_peers)


def _rows_in(table: pd.DataFrame, new: pd.DataFrame, listing: Listing) -> np.ndarray:
    """For each new row, the row of `table` that is the same record, or -1."""
    by_name = defaultdict(list)
    for row, name in enumerate(table["record"]):
        by_name[name].append(row)
    magnitudes, distances, peers = (table[name].to_numpy() for name in ("magnitude", "distance", "is_peers"))

    def is_same(row: int, magnitude: float, distance: float) -> bool:
        if abs(magnitudes[row] - magnitude) > _SAME_MAGNITUDE:
            return False
        if listing.is_peers and peers[row]:
            return True
        if listing.has_spectra:  # two catalogues may both number their records from 1
            return magnitudes[row] == magnitude and abs(distances[row] - distance) < 0.1
        return not abs(distances[row] - distance) > 1 + 0.1 * distance and not (listing.is_peers and peers.any())

    rows = np.full(len(new), -1)
    for place, (name, magnitude, distance) in enumerate(
        zip(new["record"], new["magnitude"], new["distance"], strict=True)
    ):
        same = [row for row in by_name.get(name, ()) if is_same(row, magnitude, distance)]
        if len(same) > 1:
            first, second = table["catalogue"][same[:2]]
            raise HazdurError(
                f"{listing.name}: its record {name} could be that of {first} or of {second}; "
                "rename the records of one, or put these columns into their own catalogue"
            )
        rows[place] = same[0] if same else -1
    return rows


def _filled(table: pd.DataFrame, more: pd.DataFrame, amplitudes: Sequence[str]) -> pd.DataFrame:
    """The table with its gaps filled from `more`, whose index is its rows. A record's amplitudes are never mixed."""
    more = more.reindex(table.index)
    is_fuller = more[amplitudes].count(axis=1) > table[amplitudes].count(axis=1)
    columns = {name: table[name].where(table[name].notna(), more[name]) for name in table.columns.drop("is_peers")}
    return table.assign(**columns | {name: table[name].mask(is_fuller, more[name]) for name in amplitudes})
