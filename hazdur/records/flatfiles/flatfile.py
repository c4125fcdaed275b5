"""A flatfile as a catalogue: each row's identity and facts, and its measures in our units and the best component."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError, first_few
from hazdur.base.tables import Table
from hazdur.records.flatfiles import record_table
from hazdur.records.flatfiles.catalogue import KIND_OF_SETTING, SERVING, Listing
from hazdur.records.flatfiles.columns import AMPLITUDES, FIRST, GEOMETRIC_MEAN, SECOND, UNSTATED
from hazdur.records.flatfiles.record_table import columns_of, numbers, positive, texts
from hazdur.records.names import interpolated, is_duration, neighbours, period_of

PGA_PERIOD = 0.01  # s; the spectrum there stands for PGA in a catalogue that has none
_DAMPING = 5.0  # percent
_USABLE_FACTOR = 1.25  # PEER's lowest usable frequency over the filter's corner, for tables that state only the corner
# About twice the largest recorded. Spectral acceleration (g) times period (s) bounds the long periods.
_LARGEST = {"PGA": 6.0, "SA": 25.0, "PGV": 700.0, "SA times period": 10.0}
_NOT_ROTD50 = {
    UNSTATED: "of unstated component",
    GEOMETRIC_MEAN: "geometric means",
    FIRST: "of one horizontal",
    SECOND: "of one horizontal",
}
_MOST_STRAYS = 0.02  # the share of rows that may be over half of that, before the whole table is in other units
_PGV_OVER_PGA = (3.0, 1000.0)  # cm/s over g; a catalogue's median is some tens


def listing_of(table: Table, measures: Sequence[str], component: str) -> Listing:
    """The records with those of some measures that the table has."""
    columns = columns_of(table.cells).values()
    periods = sorted({column.period for column in columns if column.field == "SA"})
    records = described(table).assign(record=_names(table), measured=0.0, duration_component=UNSTATED)
    listing = Listing(Path(table.source).name, records, has_spectra=bool(periods), is_peers="rsn" in table)
    for name in filter(is_duration, measures):
        values, components = record_table.durations(table, name)
        records[name] = np.where(values > 0, values, np.nan)
        is_surer = records["duration_component"].isin([UNSTATED, GEOMETRIC_MEAN])  # a doubt of one holds for the row
        records["duration_component"] = np.where(is_surer & (values > 0), components, records["duration_component"])
    if names := [name for name in measures if not is_duration(name)]:
        listing.table = pd.concat([records, _amplitudes(table, listing, names, component)], axis=1)
    beyond = [f"{period:g}" for name in names if (period := period_of(name)) and not neighbours(periods, period)]
    if periods and beyond:
        listing.notes.append(
            f"{listing.name}: its spectra run from {periods[0]:g} to {periods[-1]:g} s, "
            f"and are not extrapolated to {first_few(beyond, 4)} s"
        )
    return listing


def described(table: Table) -> pd.DataFrame:
    """What a table says of each record's earthquake, station and files."""

    def first(*names: str) -> np.ndarray:
        columns = [numbers(table, name) for name in names]
        return np.select([values >= 0 for values in columns], columns, np.nan)

    factors = {"usable_frequency": 1.0, "filter_corner": _USABLE_FACTOR}
    columns = {heading: column.field for heading, column in columns_of(table.cells).items() if column.field in factors}
    usable = [1 / (factors[field] * positive(table, heading)) for heading, field in columns.items()]
    words = texts(table, "tectonic", "usual kind")
    kinds = {word: _kind(word) for word in set(words)}
    magnitudes = first("magnitude", "ml")
    facts = {
        "event": texts(table, "event_id"),
        "event_name": texts(table, "event"),
        "station": texts(table, "station_name", "station", "station_id"),
        "kind": [kinds[word] for word in words],
        "folder": str(Path(table.source).parent),
        "magnitude": np.where(magnitudes > 0, magnitudes, np.nan),
        "rupture_distance": first("rupture_distance"),
        "distance": first("rupture_distance", "distance_km", "rjb", "epicentral_distance"),
        "vs30": positive(table, "vs30"),
        "longest_period": np.fmin.reduce([positive(table, "longest_period"), *usable]),
        "late_trigger": numbers(table, "late_trigger"),
        "dt": positive(table, "dt"),
    }
    return pd.DataFrame(facts | {name: texts(table, name) for name in ("file_h1", "file_h2", "file_v", "units")})


def _names(table: Table) -> np.ndarray:
    """PEER's numbers, or the column `record`. ESM and gmprocess tell records by earthquake and sensor."""
    if "rsn" in table or "record" in table:
        names = texts(table, "rsn", "record")
        if (blank := np.flatnonzero(names == "")).size:
            raise table.error(blank[0], "record", "the record has no name or number; fill it in")
        return names
    if "event_id" not in table or "network_code" not in table:
        raise HazdurError(f"{table.source}: has no column record or rsn; add one that names each record")
    table.texts("event_id")  # a blank one is refused
    if "station_id" in table:  # gmprocess's ends in the channel, whose third letter is the direction
        sensors = pd.Series(texts(table, "station_id"), dtype=object).str.replace(r"(\.\w\w)\w$", r"\1", regex=True)
        columns = [texts(table, "event_id"), sensors.to_numpy()]
    else:
        codes = ("event_id", "network_code", "station", "location_code", "instrument_code")
        columns = [texts(table, name) for name in codes]
    return np.array([".".join(filter(None, row)) for row in zip(*columns, strict=True)], object)


def _kind(word: str) -> str:
    """One of the target's KINDS, or else the word in lower case."""
    try:
        return KIND_OF_SETTING[record_table.parse_setting(word)]
    except HazdurError:
        return "" if word.lower() in ("unknown", "undetermined") else word.lower()


def _amplitudes(table: Table, listing: Listing, names: Sequence[str], wanted: str) -> pd.DataFrame:
    """Some amplitudes and their "component". Each row takes the most complete component, and of equals the best."""
    stated, held = record_table.components(table, "component", "spectra of"), _held(table, listing)
    headed = {component for _, _, component in held}

    def values_of(field: str, period: float, component: str) -> np.ndarray:
        """From the column headed with that component, or else from a plain one in the rows that state it."""
        values = held.get((field, period, component), np.nan) if component != UNSTATED else np.nan
        fits = stated == component if field == "SA" else np.isin(stated, SERVING[wanted])
        return np.where(np.isnan(values) & fits, held.get((field, period, UNSTATED), np.nan), values)

    best = pd.DataFrame(np.nan, listing.table.index, names).assign(component=UNSTATED)
    for component in SERVING[wanted]:
        periods = [period for field, period, of in held if field == "SA" and of in (component, UNSTATED)]
        spectra = {period: values_of("SA", period, component) for period in periods}
        spectra = {period: values for period, values in spectra.items() if np.isfinite(values).any()}
        amplitudes = {
            name: interpolated(spectra, period) if (period := period_of(name)) else values_of(name, 0, component)
            for name in names
        }
        if stands_in := "PGA" in names and PGA_PERIOD in spectra and np.isnan(values_of("PGA", 0, component)).all():
            amplitudes["PGA"] = spectra[PGA_PERIOD]
        rows = pd.DataFrame(amplitudes, best.index, dtype=float)
        has_it = (stated == component) | (component in headed - {UNSTATED})
        is_fuller = has_it & (rows.count(axis=1) > best[names].count(axis=1))
        best.loc[is_fuller] = rows.assign(component=component)[is_fuller]
        if stands_in and is_fuller.any():
            listing.notes.append(f"{listing.name}: has no PGA, so its spectra at {PGA_PERIOD:g} s stand for it")

    offered = {of_column or of_row for of_column in headed for of_row in set(stated)}
    if offered and offered.isdisjoint(SERVING[wanted]):
        words = ", ".join(sorted(name.replace("rotd", "RotD") or "of unstated component" for name in offered))
        listing.notes.append(f"{listing.name}: its amplitudes are {words}, so they are not used")
    taken = set(best["component"][best[names].notna().any(axis=1)])
    if taken and listing.has_spectra:
        for words in sorted({_NOT_ROTD50[name] for name in taken & _NOT_ROTD50.keys()}):
            listing.notes.append(f"{listing.name}: its spectra are {words}, and are taken for RotD50")
        listing.problems += _damping_problems(table, listing.name)
    return best


def _held(table: Table, listing: Listing) -> dict[tuple[str, float, str], np.ndarray]:
    """The table's amplitudes in g and cm/s, by field, period and component. Those of no earthquake are refused."""
    held: dict[tuple[str, float, str], np.ndarray] = {}
    first: dict[tuple[str, float, str], tuple[str, int]] = {}
    in_percent, strays = set(), []
    for heading, column in columns_of(table.cells).items():
        key = column.field, column.period, column.component
        if column.field not in AMPLITUDES:
            continue
        if column.factor is None and column.field != "PGV" and "accelerations in" in table:
            in_percent.add(heading)
        values = positive(table, heading) * (0.01 if heading in in_percent else column.factor or 1.0)
        other, rank = first.setdefault(key, (heading, column.rank))
        if rank == column.rank and (np.abs(np.log(values / held.get(key, values))) > 0.05).any():
            raise HazdurError(f"{table.source}: columns {other} and {heading} hold the same measure; keep one")
        held.setdefault(key, values)
        largest = min(_LARGEST[column.field], _LARGEST["SA times period"] / (column.period or PGA_PERIOD))
        if (held[key] > largest).any():
            row, unit = int(np.nanargmax(held[key])), "cm/s" if column.field == "PGV" else "g"
            error = table.error(row, heading, f"no earthquake gives {held[key][row]:.4g} {unit}")
            if np.mean(held[key] > largest / 2) > _MOST_STRAYS:
                raise HazdurError(f"{error}; convert the amplitudes to {unit}, or state their unit as in PGA (%g)")
            strays.append(f"{error}; check that row, and the table's units")
    listing.notes += strays[:1]
    if in_percent:
        listing.notes.append(f"{listing.name}: has gmprocess's headings, so its accelerations are read as %g")
    for component in {component for field, _, component in held if field == "PGV" and ("PGA", 0, component) in held}:
        ratios = pd.Series(held["PGV", 0, component] / held["PGA", 0, component]).dropna()
        if len(ratios) and not _PGV_OVER_PGA[0] < ratios.median() < _PGV_OVER_PGA[1]:
            raise HazdurError(
                f"{table.source}: its PGV is typically {ratios.median():.3g} cm/s for each g of PGA, which no "
                "earthquake gives; convert its accelerations to g and its velocities to cm/s"
            )
    return held


def _damping_problems(table: Table, name: str) -> list[str]:
    """Providers publish one flatfile for each damping, with the same headings. A search states it as a fraction."""
    stated = positive(table, "damping") * (100 if record_table.from_peer(table) else 1)
    return [
        f"{name}: its spectra have {percent:g}% damping, and are {'higher' if percent < _DAMPING else 'lower'} than "
        f"those at the target's {_DAMPING:g}%, so scale factors from them are wrong; get the file for {_DAMPING:g}%"
        for percent in sorted(set(stated[stated > 0].round(3).tolist()) - {_DAMPING, _DAMPING / 100})
    ]
