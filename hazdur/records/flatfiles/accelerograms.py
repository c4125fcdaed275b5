"""Accelerograms as a catalogue: each station's horizontals are measured, and make one record."""

import os
import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.records import remarks, request
from hazdur.records.batch import measure_files
from hazdur.records.flatfiles.catalogue import ONE, Listing
from hazdur.records.flatfiles.columns import GEOMETRIC_MEAN
from hazdur.records.flatfiles.peer_search import PEER_FILE
from hazdur.records.formats.record import RecordSource, split_file_name
from hazdur.records.horizontals import geometric_means
from hazdur.records.measured import component_durations, fractions_for, pair_amplitudes, periods_for
from hazdur.records.names import is_duration
from hazdur.records.processing import Processed
from hazdur.records.request import MeasureOptions, ReadingOptions


@dataclass
class Measurer:
    """Measures files in one way, and remembers where each component came from so that it can be read again.

    `origins` gives a component's source and its column there, by the name that stands for it in a catalogue.
    """

    options: MeasureOptions
    reading: ReadingOptions
    origins: dict[str, tuple[RecordSource, int]] = field(default_factory=dict)

    def listing(
        self,
        name: str,
        sources: Sequence[RecordSource],
        measures: Sequence[str],
        component: str,
        facts: pd.DataFrame | None = None,
    ) -> Listing:
        """The records in some sources. `facts` has a row for each source, with any columns of a Catalogue."""
        options = replace(self.options, fractions=fractions_for(measures), periods=periods_for(measures))
        sources = [replace(source, scale=None) for source in sources]
        fingerprints: list[Hashable] = []
        batch = measure_files(
            sources,
            self.reading,
            options,
            keep="horizontal",
            rotd50=bool(options.periods),
            each=lambda record, processed, _: fingerprints.append(_fingerprint(processed)),
        )
        measured = batch.measures
        if not measured.sizes["record"]:
            raise HazdurError(batch.failures[0] if batch.failures else f"{name}: holds no horizontal accelerogram")
        shares_a_file = pd.Series(measured["file"].values).duplicated(keep=False)
        origins = []
        for one, shared in zip(batch.components, shares_a_file, strict=True):
            file, column = str(one.source.path), one.record.column
            origins.append(f"{file} ({column})" if shared else file)
            self.origins[origins[-1]] = replace(sources[one.place], path=file), column

        first = np.unique(measured["station"].values, return_index=True)[1]
        last = len(origins) - 1 - np.unique(measured["station"].values[::-1], return_index=True)[1]
        table = pd.DataFrame() if facts is None else facts.iloc[measured["source"].values[first]].reset_index(drop=True)
        table["file_h1"] = [origins[row] for row in first]
        table["file_h2"] = [origins[two] if two != one else "" for one, two in zip(first, last, strict=True)]
        table["marks"] = [(fingerprints[one], fingerprints[two]) for one, two in zip(first, last, strict=True)]
        defects = [set(one.measured.defects) for one in batch.components]
        table["defects"] = ["; ".join(sorted(defects[a] | defects[b])) for a, b in zip(first, last, strict=True)]
        is_pair = first != last
        rotated = measured[f"sa_{component}"].notnull().any("period").values[first] if options.periods else False
        table["component"] = np.where(rotated & is_pair, component, np.where(is_pair, GEOMETRIC_MEAN, ONE))
        table = table.assign(duration_component=np.where(is_pair, GEOMETRIC_MEAN, ONE), horizontals=1.0 + is_pair)
        files = [str(file) for file in measured["file"].values[first]]
        numbers = [match[1].lstrip("0") for file in files if (match := PEER_FILE.match(Path(file).name))]
        is_peers = len(set(numbers)) == len(files)
        listed = table.get("record", pd.Series([""]))
        if is_peers or (listed == "").any() or listed.duplicated().any():
            table["record"] = numbers if is_peers else _names(files, is_pair)
        values = {measure: _of_stations(measured, measure, component) for measure in measures}
        for message in remarks.grouped(batch.failures, most=3):
            warnings.warn(f"left out {message}", HazdurWarning, stacklevel=3)
        for message in remarks.caveats(batch):
            warnings.warn(message, HazdurWarning, stacklevel=3)
        notes = remarks.on_reading(batch, request.GEOMETRIC_MEAN, taken_as="horizontal")
        return Listing(name, table.assign(measured=1.0, **values), has_spectra=True, is_peers=is_peers, notes=notes)


def _fingerprint(processed: Processed) -> Hashable:
    """What copies of an accelerogram share, whatever their names, units and scale."""
    energy = np.cumsum(np.square(np.trim_zeros(processed.trace), dtype=float))
    if not len(energy):
        return object()
    return len(energy), *np.searchsorted(energy, energy[-1] * np.array([0.11, 0.31, 0.53, 0.71, 0.91])).tolist()


def _of_stations(measured: xr.Dataset, measure: str, component: str) -> np.ndarray:
    if is_duration(measure):
        values = component_durations(measured, measure).values
    else:
        values = pair_amplitudes(measured, measure, component)
    means = geometric_means(values, measured["station"].values)[1]
    return np.where(means > 0, means, np.nan)


def _names(files: Sequence[str], paired: np.ndarray) -> list[str]:
    """A name for each station: its first file's path below the folder that all share, less a pair's direction."""
    paths = [Path(os.path.abspath(file)) for file in files]
    common = os.path.commonpath([path.parent for path in paths])
    names = []
    for path, is_pair in zip(paths, paired, strict=True):
        name = path.name
        pattern, direction = split_file_name(name)
        if is_pair and direction:
            start = pattern.rindex("*")
            name = name[:start].rstrip("-_.") + name[start + len(direction) :]
        stem = re.sub(r"\.[A-Za-z]\w{0,3}$", "", name) or path.name
        names.append((path.parent.relative_to(common) / stem).as_posix())
    repeats = pd.Series(names).groupby(names).cumcount()
    return [f"{name}-{repeat + 1}" if repeat else name for name, repeat in zip(names, repeats, strict=True)]
