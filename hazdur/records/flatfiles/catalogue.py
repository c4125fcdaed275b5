"""The records among which a suite is chosen, and what is known of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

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
    "defects",  # what measuring found wrong with it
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


@dataclass(frozen=True)
class Catalogue:
    """Records, a row each, with the columns TEXTS and NUMBERS and one for each measure that was asked for.

    `notes` say how the records were read, and `problems` what makes any suite of them wrong.
    """

    table: pd.DataFrame
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()
