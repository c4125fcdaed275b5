"""What can be asked of `hazdur disagg`."""

from dataclasses import dataclass
from typing import Annotated

from hazdur.base.arguments import one_number
from hazdur.base.errors import choose
from hazdur.base.options import Option
from hazdur.calculator.request import JobRequest

DISTANCES = {"rupture": "rrup", "hypocentral": "rhypo"}  # with the engine's name for each


@dataclass(frozen=True, kw_only=True)
class DisaggregationRequest(JobRequest):
    """One point of one of a job's hazard curves, and the distance by which its earthquakes are binned."""

    imt: Annotated[
        str | None,
        Option("The measure, such as D5-75, DBRACKET or DUR(1.1). The default is the job's channel nearest 1.1 Hz."),
    ] = None
    return_period: Annotated[
        float | None,
        Option(
            "One return period. The default is that of the first of the job's poes; a warning names any others.",
            unit="years",
            synonym="return_periods",
            check=lambda name, value: one_number(name, value, "year"),
        ),
    ] = None
    level: Annotated[
        float | None,
        Option(
            "In place of a return period, a level of the measure: in s, or g for an amplitude.",
            flags=["--level", "--duration"],
        ),
    ] = None
    distance: Annotated[
        str,
        Option(
            "The distance to bin on: rupture or hypocentral.", check=lambda name, word: choose(name, word, DISTANCES)
        ),
    ] = "rupture"
