"""The options of every command that reads records."""

from pathlib import Path
from typing import Annotated

import typer

DtOption = Annotated[float | None, typer.Option(help="Time step (s) of files that do not state one.")]
UnitsOption = Annotated[str | None, typer.Option(help="Units of files that do not state them: g, m/s2, cm/s2, ...")]
InventoryOption = Annotated[Path | None, typer.Option(help="StationXML that calibrates miniSEED or SAC counts.")]
ColumnOption = Annotated[
    str | None,
    typer.Option(
        help="One component of each file, by its column's number or its name. For a table without headings, "
        "`all` says that each column is a component, and `across` that the lines are one series."
    ),
]
MotionOption = Annotated[str, typer.Option(help="What the channels measure: acceleration, velocity or displacement.")]
RemoveMeanOption = Annotated[bool, typer.Option("--remove-mean", help="Subtract each record's mean first.")]
StartOption = Annotated[float | None, typer.Option(help="Measure from this time (s after the first sample).")]
EndOption = Annotated[float | None, typer.Option(help="Measure up to this time (s after the first sample).")]
AutoWindowOption = Annotated[bool, typer.Option("--auto-window", help="Measure only each record's strongest event.")]
DetrendOption = Annotated[bool, typer.Option("--detrend", help="Subtract each record's linear trend first.")]
BandPassOption = Annotated[
    tuple[float, float] | None,
    typer.Option(
        "--band-pass", "--bandpass", metavar="LOW HIGH", help="Filter between two corners (Hz); 0 or inf for none."
    ),
]
HorizontalOption = Annotated[
    str | None,
    typer.Option(
        help="How to take a station's two horizontals: geometric-mean, rotd50 or each. By default, as the model does."
    ),
]
