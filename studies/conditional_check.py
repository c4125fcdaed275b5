"""Test the conditional method on records: `python studies/conditional_check.py` writes the manual's table.

Each strong record is treated as `hazdur conditional` treats a rupture. Its own PGA gives epsilon under an amplitude
model, which shifts and narrows the normal score of D5-75 through their correlation. If the method and the duration
model are right, 16% of records fall below the 16th percentile, and 16% above the 84th. Every earthquake counts once.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from observed import by_earthquake, new_zealand, nga_west2, observed, predicted, write_table
from openquake.hazardlib import contexts, valid
from scipy import special

import hazdur
from hazdur.calculator.durations.correlations import correlation_for
from hazdur.models.model import Setting
from hazdur.models.trees.branch import Branch
from hazdur.models.trees.tree import duration_tree
from hazdur.plugin.gsims import gsim_for

MODELS = {
    Setting.ACTIVE_CRUST: ("AfshariStewart2016", "PinillaRamos2024", "KemptonStewart2006", "AbrahamsonSilva1996"),
    Setting.INTERFACE: ("PinillaRamosInterface",),
    Setting.SLAB: ("PinillaRamosSlab",),
}
AMPLITUDE_MODELS = {
    Setting.ACTIVE_CRUST: "BooreEtAl2014",
    Setting.INTERFACE: "ParkerEtAl2020SInter",
    Setting.SLAB: "ParkerEtAl2020SSlab",
}
_COLUMNS = {"rrup": "rrup_km", "rjb": "rjb_km", "hypo_depth": "hypo_depth_km"}  # where the engine's name differs


class DataSet(NamedTuple):
    title: str
    setting: Setting
    records: pd.DataFrame


def data_sets() -> list[DataSet]:
    """New Zealand has only five subduction records above 0.2 g, so there "strong" starts lower."""
    strong = nga_west2().query("pga_g > 0.2")
    crust = Setting.ACTIVE_CRUST
    return [
        DataSet("NGA-West2", crust, strong),
        DataSet("of M 7 and over", crust, strong.query("mag >= 7")),
        DataSet("New Zealand crust", crust, new_zealand(crust).query("pga_g > 0.2")),
        DataSet("its interface", Setting.INTERFACE, new_zealand(Setting.INTERFACE).query("pga_g > 0.05")),
        DataSet("its slab", Setting.SLAB, new_zealand(Setting.SLAB).query("pga_g > 0.05")),
    ]


def pga_epsilon(data: DataSet) -> np.ndarray:
    gsim = valid.gsim(AMPLITUDE_MODELS[data.setting])
    maker = contexts.simple_cmaker([gsim], ["PGA"])
    context = maker.new_ctx(len(data.records))
    for name in gsim.requires():
        context[name] = data.records[_COLUMNS.get(name, name)].values
    moments = np.zeros((4, 1, len(context)))
    gsim.compute(context, maker.imts, *moments)
    return (np.log(data.records["pga_g"].values) - moments[0, 0]) / moments[1, 0]


def conditional_cdf(branches: tuple[Branch, ...], data: DataSet, epsilon: np.ndarray | None) -> np.ndarray:
    """The probability of each record's D5-75 or less, given its epsilon; or with None, whatever its amplitude."""
    total = np.zeros(len(data.records))
    for branch in branches:
        gsim = gsim_for(branch.name, branch.options)
        score = predicted(gsim.floored.model, data.records).score(observed(data.records, "D5-75")).values
        if epsilon is not None:
            correlation = correlation_for(gsim, "RSD575", "PGA", None).value
            score = (score - correlation * epsilon) / np.sqrt(1 - correlation**2)
        total += branch.weight * special.ndtr(score)
    return total


def tails(cdf: np.ndarray, events: pd.Series) -> str:
    """The percentages below the 16th percentile and above the 84th, each with its standard error."""
    shares = [by_earthquake(beyond, events) for beyond in (cdf < 0.16, cdf > 0.84)]
    return " / ".join(f"{100 * share:.0f} ± {100 * error:.0f}" if share else "0" for share, error in shares)


def column(data: DataSet) -> dict[str, str]:
    events, epsilon = data.records["event"], pga_epsilon(data)
    cells = {"records / earthquakes": f"{len(events)} / {events.nunique()}"}
    default = (Branch(MODELS[data.setting][0]),)
    cells["the setting's default, ignoring amplitude"] = tails(conditional_cdf(default, data, None), events)
    cells["the setting's default"] = tails(conditional_cdf(default, data, epsilon), events)
    for name in MODELS[data.setting][1:]:
        cells[name] = tails(conditional_cdf((Branch(name),), data, epsilon), events)
    tree = duration_tree("standard").branches(None, data.setting, "D5-75")
    return cells | {"the standard tree": tails(conditional_cdf(tree, data, epsilon), events)}


def main() -> None:
    warnings.simplefilter("ignore", hazdur.RangeWarning)
    columns = {data.title: column(data) for data in data_sets()}
    rows = [[row, *(cells.get(row, "") for cells in columns.values())] for row in columns["NGA-West2"]]
    write_table("conditional-method-against-records", [["", *columns], *rows])


if __name__ == "__main__":
    main()
