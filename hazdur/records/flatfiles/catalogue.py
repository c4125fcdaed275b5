"""The records among which a suite is chosen. Several tables become one, in which each record has one row."""

import re
import warnings
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.models.model import Setting
from hazdur.records.flatfiles.columns import FIRST, GEOMETRIC_MEAN, ROTD50, ROTD100, SECOND, UNSTATED
from hazdur.records.flatfiles.record_table import CORRECTED, PERHAPS_LONGER, duration_remarks
from hazdur.records.names import is_duration

CRUST, INTERFACE, SLAB = KINDS = ("crust", "interface", "slab")  # of earthquake
KIND_OF_SETTING = {
    Setting.ACTIVE_CRUST: CRUST,
    Setting.STABLE_CRUST: CRUST,
    Setting.INTERFACE: INTERFACE,
    Setting.SLAB: SLAB,
}

# What a catalogue may say of a record besides its measures. A text that is unknown is "", and a number NaN.
TEXTS = (
    "record",  # its name or number in its catalogue, as it is written there
    "catalogue",
    "event",  # the same for all records of one earthquake
    "event_name",
    "station",
    "kind",  # of earthquake: one of the target's KINDS, or another word
    "file_h1",
    "file_h2",
    "file_v",
    "folder",  # the folder or archive in which its files are to be sought first
    "units",  # of its files, if the table states them
    "component",  # of its amplitudes: "rotd50", "rotd100", "geometric mean", "one horizontal" and the like
    "duration_component",  # "geometric mean", "longer horizontal, corrected" or "one horizontal"
    "defects",  # the caveats from measuring it
)
NUMBERS = (
    "magnitude",
    "distance",  # km
    "vs30",  # m/s
    "longest_period",  # s; the longest at which its spectrum can be used
    "dt",  # s; of its files, if the table states it
    "measured",  # 1 if its durations were measured from its accelerograms, and 0 if they come from a table
    "horizontals",  # 1 or 2
    "late_trigger",  # 1 if the recording began after the shaking, so that its durations are too short
)

ONE = "one horizontal"
# The components that serve for the one asked for, and those that serve for a duration; the best first.
SERVING = {ROTD50: (ROTD50, UNSTATED, GEOMETRIC_MEAN, FIRST, SECOND), ROTD100: (ROTD100,)}
_AMPLITUDES_BY_PREFERENCE = (ROTD100, *SERVING[ROTD50], ONE)
_DURATIONS_BY_PREFERENCE = (GEOMETRIC_MEAN, UNSTATED, ROTD50, CORRECTED, PERHAPS_LONGER, FIRST, SECOND, ONE)
_SAME_MAGNITUDE = 0.5  # one earthquake's magnitudes in two of PEER's releases differ by less
_SAME_SPECTRUM = 0.003  # in ln units, at every period; as when one table is rounded to three digits


@dataclass(frozen=True)
class Catalogue:
    """Records, a row each, with the columns TEXTS and NUMBERS and one for each measure that was asked for.

    `notes` say how the records were read, and `problems` what makes any suite of them wrong.
    """

    table: pd.DataFrame
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()


@dataclass
class Listing:
    """The records of one file or folder. `table` has a column "record", and any others of a Catalogue.

    It may also have "rupture_distance", and "marks": for each row, a tuple of what only that record has, such as its
    files. A record that was measured too has a second row under the same index.
    `has_spectra` is false for a table that only adds to another, such as one of durations. `is_peers` says that
    the records are named by PEER's sequence numbers.
    """

    name: str
    table: pd.DataFrame
    has_spectra: bool
    is_peers: bool = False
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def joined(listings: Sequence[Listing], measures: Sequence[str]) -> Catalogue:
    """One catalogue in which each record comes once. Its facts are those of the first listing that gives them."""
    listings = sorted(listings, key=lambda listing: not listing.has_spectra)
    amplitudes = [name for name in measures if not is_duration(name)]
    durations = [name for name in measures if is_duration(name)]
    rows = pd.concat([_complete(listing, measures) for listing in listings], ignore_index=True)
    rows["same"] = _same_records(rows, amplitudes, durations)
    table = rows.groupby("same")[[*TEXTS, *NUMBERS]].first().astype(dict.fromkeys(TEXTS, object))
    table["late_trigger"] = rows.groupby("same")["late_trigger"].max()
    files = ["file_h1", "file_h2", "folder", "units", "dt", "horizontals", "defects"]
    with_files = rows[rows["file_h1"].notna()].sort_values("measured", ascending=False, kind="stable")
    with_files = with_files.drop_duplicates("same").set_index("same")
    table.loc[with_files.index, files] = with_files[files]
    best = _ranked(rows, amplitudes, "component", _AMPLITUDES_BY_PREFERENCE).drop_duplicates("same").set_index("same")
    table[[*amplitudes, "component"]] = best[[*amplitudes, "component"]]  # a record's amplitudes are never mixed
    ranked = _ranked(rows, durations, "duration_component", _DURATIONS_BY_PREFERENCE, fullest=False)
    table[durations] = ranked.groupby("same")[durations].first()
    used = ranked[durations].notna()
    used = (used & (used.groupby(ranked["same"]).cumsum() == 1)).any(axis=1)
    least = ranked[used].drop_duplicates("same", keep="last").set_index("same")
    table[["duration_component", "measured"]] = least[["duration_component", "measured"]]
    table = table.astype(dict.fromkeys(TEXTS, object)).fillna({"measured": 0.0})
    table[list(TEXTS)] = table[list(TEXTS)].where(table[list(TEXTS)].notna(), "")

    notes = [note for listing in listings for note in listing.notes]
    same = rows["same"]
    is_repeat = same.duplicated()
    for listing in listings:
        listed = (rows["catalogue"] == listing.name) & ~rows["is_remeasured"]
        if (again := listed & is_repeat).any():
            notes.append(
                f"{listing.name}: {again.sum():,} of its {listed.sum():,} records were joined to other rows of the "
                f"same record: {first_few(rows['record'][again].unique().tolist(), 4)}"
            )
        elif not listing.has_spectra and len(listings) > 1 and not same[listed].isin(same[~listed]).any():
            notes.append(f"{listing.name}: has no spectra, and none of its records is in another catalogue")
        taken = least["duration_component"][least["catalogue"] == listing.name].to_numpy()
        for remark in duration_remarks(listing.name, taken):
            warnings.warn(remark, HazdurWarning, stacklevel=3)
            notes.append(remark)
    components = table[["component", "duration_component"]].replace([FIRST, SECOND], ONE)
    counts = np.select([(components == ONE).any(axis=1), (components != UNSTATED).any(axis=1)], [1, 2], np.nan)
    table = table.assign(**components, horizontals=table["horizontals"].fillna(pd.Series(counts, table.index)))
    repeats = table.groupby(["catalogue", "record"]).cumcount()  # different records that a table gives one name
    table["record"] = table["record"].where(repeats == 0, table["record"] + "-" + (repeats + 1).astype(str))
    problems = [problem for listing in listings for problem in listing.problems]
    return Catalogue(table[[*TEXTS, *NUMBERS, *measures]].reset_index(drop=True), notes, problems)


def _complete(listing: Listing, measures: Sequence[str]) -> pd.DataFrame:
    """A listing's table with every column, in which anything unknown is NaN."""
    table = listing.table.reindex(columns=[*TEXTS, *NUMBERS, *measures, "rupture_distance", "marks"])
    is_remeasured = table.index.duplicated()
    table = table.reset_index(drop=True).assign(is_remeasured=is_remeasured)
    table = table.astype(dict.fromkeys([*TEXTS, "marks"], object))
    table[list(TEXTS)] = table[list(TEXTS)].mask(table[list(TEXTS)] == "")
    # Each catalogue numbers earthquakes differently, but a name means the same in all.
    number = table["event"].map(f"{listing.name}: {{}}".format, na_action="ignore")
    name = table["event_name"].map(str.casefold, na_action="ignore")
    is_telling = table["event_name"].map(lambda text: isinstance(text, str) and not text.isdecimal())
    is_telling &= number.groupby(name).transform("nunique").reindex(table.index).fillna(0) <= 1
    event = name.astype(object).where(is_telling | number.isna(), number)
    shown = table["event_name"].where(table["event_name"].notna(), table["event"])
    about = {"catalogue": listing.name, "is_peers": listing.is_peers, "has_spectra": listing.has_spectra}
    names = {"title": table["event_name"].map(_letters), "site": table["station"].map(_letters)}
    return table.assign(event_id=table["event"], event=event, event_name=shown, **names, **about)


def _ranked(
    rows: pd.DataFrame, names: list[str], column: str, preferred: Sequence[str], fullest: bool = True
) -> pd.DataFrame:
    """The rows that have some measures, the best first. A record's two horizontals also give their geometric mean."""
    rows = rows[rows[names].notna().any(axis=1)].reset_index(drop=True)
    first, second = (
        rows[rows[column] == component].drop_duplicates("same").set_index("same") for component in (FIRST, SECOND)
    )
    means = first.assign(**np.sqrt(first[names] * second[names]), **{column: GEOMETRIC_MEAN})
    if len(means := means.loc[first.index.intersection(second.index)].reset_index()):
        rows = pd.concat([rows, means], ignore_index=True)
    rank_of = {component: rank for rank, component in enumerate(preferred)}
    ranks = [rank_of.get(component, len(preferred)) for component in rows[column].where(rows[column].notna(), "")]
    return rows.iloc[np.lexsort([ranks, rows["measured"] != 1, rows[names].isna().sum(axis=1) * fullest])]


def _same_records(rows: pd.DataFrame, amplitudes: list[str], durations: list[str]) -> list[int]:
    """For each row, the first row that is of the same record."""
    values = np.log(rows[[*amplitudes, *durations]].to_numpy(float))
    alike = _alike_spectra(rows["catalogue"].to_numpy(), values[:, : len(amplitudes)])
    # Rows are compared only if they share a mark, a name, a place or their values. NaN is a key that is not known.
    keys = pd.DataFrame(
        {
            "by_name": [name.lstrip("0") if name.isdecimal() else name for name in rows["record"].tolist()],
            "by_place": (rows["title"] + " " + rows["site"]).where((rows["title"] != "") & (rows["site"] != "")),
            "by_values": pd.Series([logs.tobytes() for logs in values]).where(np.isfinite(values).sum(axis=1) > 2),
        }
    )
    in_doubt = keys.apply(lambda key: key.notna() & key.duplicated(keep=False)).any(axis=1)
    in_doubt |= rows["marks"].fillna("").map(bool) | rows.index.isin([*alike, *chain(*alike.values())])
    doubtful = rows.drop(columns=[*amplitudes, *durations]).join(keys)[in_doubt]
    facts: dict[Any, Any] = {row.Index: row for row in doubtful.assign(logs=list(values[in_doubt])).itertuples()}

    same = list(range(len(rows)))
    members: dict[int, list[Any]] = defaultdict(list)
    earlier: dict[Hashable, list[Any]] = defaultdict(list)
    for row in facts.values():
        marks = row.marks if isinstance(row.marks, tuple) else ()
        name = ("name", row.by_name)
        place = ("place", row.by_place) if pd.notna(row.by_place) else ("row", row.Index)
        copy = ("copy", row.by_values) if pd.notna(row.by_values) else ("row", row.Index)
        if marked := [same[other.Index] for mark in marks for other in earlier[mark]]:
            same[row.Index] = marked[0]
        else:
            evidence = [
                [other for other in earlier[name] if _named_alike(row, other)],
                earlier[copy][:50] + [facts[one] for one in alike[row.Index] if _misfit(row, facts[one]) < 0.3],
                [other for other in earlier[place] if _placed_alike(row, other)],
            ]
            same[row.Index] = _first_agreeing(row, evidence, same, members)
        members[same[row.Index]].append(row)
        for key in (*marks, name, place, copy):
            earlier[key].append(row)
    return same


def _first_agreeing(row: Any, evidence: list[list[Any]], same: list[int], members: dict[int, list[Any]]) -> int:
    """The first earlier record that matches a row, and does not `_differ` from it; or else the row itself.

    `evidence` holds the earlier rows that have its name, then those with its values, then those at its place.
    """
    for rank, others in enumerate(evidence):
        groups = dict.fromkeys(same[other.Index] for other in others)
        agreeing = [group for group in groups if not any(_differ(row, other) for other in members[group])]
        if rank == 0 and len(agreeing) > 1:
            one, another = (members[group][0].catalogue for group in agreeing[:2])
            raise HazdurError(
                f"{row.catalogue}: its record {row.record} could be that of {one} or of {another}; "
                "rename the records of one, or give this table their magnitudes"
            )
        if agreeing:
            return agreeing[0]
    return int(row.Index)


def _alike_spectra(catalogues: np.ndarray, logs: np.ndarray) -> dict[int, list[int]]:
    """For each row, the row of an earlier catalogue that has the same spectrum, if enough periods tell."""
    alike: dict[int, list[int]] = defaultdict(list)
    whole = np.flatnonzero(np.isfinite(logs).all(axis=1) & (logs.shape[1] > 3))
    for name in dict.fromkeys(catalogues[whole]):
        members = whole[catalogues[whole] == name]
        if len(before := whole[whole < members[0]]):
            gaps, nearest = KDTree(logs[before]).query(logs[members], p=np.inf, distance_upper_bound=_SAME_SPECTRUM)
            alike |= {row: [before[one]] for row, one, gap in zip(members, nearest, gaps, strict=True) if gap < np.inf}
    return alike


def _named_alike(one: Any, other: Any) -> bool:
    """Whether two rows of one name are of one record, unless they `_differ`. Any table may count its rows from 1."""
    if one.is_peers and other.is_peers:
        return True
    if one.catalogue == other.catalogue:
        components = [(str(row.component), str(row.duration_component)) for row in (one, other)]
        return one.record == other.record and (components[0] != components[1] or not _misfit(one, other) > 0.1)
    if isinstance(one.event_id, str) and isinstance(other.event_id, str):
        if one.event_id.lstrip("0") != other.event_id.lstrip("0"):
            return _misfit(one, other) < 0.1
        if one.station == other.station:
            return True
    if not (one.has_spectra and other.has_spectra):
        return not abs(one.distance - other.distance) > 1 + 0.1 * one.distance
    is_there = one.magnitude == other.magnitude and abs(one.distance - other.distance) < 0.1
    return is_there or _misfit(one, other) < 0.1


def _placed_alike(one: Any, other: Any) -> bool:
    """Whether two catalogues' rows for one earthquake and station are also at one distance."""
    is_apart = one.catalogue != other.catalogue and not (one.is_peers and other.is_peers)
    return is_apart and abs(one.distance - other.distance) < 0.1 + 0.02 * one.distance


def _differ(one: Any, other: Any) -> bool:
    """Whether two rows differ too much in magnitude, distance, kind or names to be of one record."""
    near, far = sorted([one.rupture_distance, other.rupture_distance])
    if abs(one.magnitude - other.magnitude) > _SAME_MAGNITUDE or far > 2 * near + 10:
        return True
    if isinstance(one.kind, str) and isinstance(other.kind, str) and one.kind != other.kind and not _agree(one, other):
        return True
    return _unlike(one.title, other.title) or (_unlike(one.site, other.site) and not _agree(one, other))


def _unlike(first: str, second: str) -> bool:
    """Whether two names of an earthquake or a station are both known, and are not two spellings of one."""
    if first in second or second in first:
        return False
    return SequenceMatcher(None, min(first, second), max(first, second)).ratio() < 0.6


def _agree(one: Any, other: Any) -> bool:
    """Whether two rows have nearly the same magnitude and distance. A station may have been renamed."""
    return abs(one.magnitude - other.magnitude) < 0.2 and abs(one.distance - other.distance) < 2 + 0.2 * one.distance


def _misfit(one: Any, other: Any) -> float:
    """The largest difference of two rows' measures in ln units; or NaN if they have none in common."""
    return float(np.fmax.reduce(np.abs(one.logs - other.logs)))


@lru_cache(maxsize=10_000)
def _letters(name: object) -> str:
    """A name without its case and punctuation; or "" if it is unknown, or only a number."""
    letters = re.sub(r"\W|_", "", name.casefold()) if isinstance(name, str) else ""
    return "" if letters.isdecimal() else letters
