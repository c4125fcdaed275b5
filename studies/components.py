"""Measure which component each table of durations holds: `python studies/components.py`.

D5-75 is measured on both horizontals of every station whose accelerograms are at hand. A table's value is then set
against their geometric mean, and against the longer of them. The exit status is 1 if we have mistaken a table.
"""

import sys
import zipfile

import numpy as np
import pandas as pd
import worldwide
from observed import whole_nga_west2, write_table
from public_data import DATA

from hazdur.records import broadband

CATALOGUES = DATA / "selection" / "catalogues"
GREAT = DATA / "records" / "great"
SAME_VALUE = 0.02  # in ln units
MEAN, LONGER = "geometric mean", "longer horizontal"


def d5_75(archive: zipfile.ZipFile, member: str, dt: float) -> float:
    acceleration = np.array(archive.read(member).split(), float)
    return broadband.significant_duration(broadband.energy_buildup(acceleration, dt), dt, 0.05, 0.75)


def of_pairs(seconds: pd.Series, stations: pd.Series | list[pd.Series]) -> pd.DataFrame:
    """The two candidates, for each station that has just two horizontals."""
    ln_seconds = np.log(seconds).groupby(stations)
    return np.exp(pd.DataFrame({MEAN: ln_seconds.mean(), LONGER: ln_seconds.max()})[ln_seconds.size() == 2])


def measured_peer() -> pd.DataFrame:
    """The worldwide records, by PEER's record number."""
    index = worldwide.in_nga_west2(worldwide.index(), ["rsn"])
    seconds = pd.Series(np.nan, index.index)
    for row in index.itertuples():
        name, _, member = row.file.partition("/")
        with zipfile.ZipFile(worldwide.FOLDER / name) as archive:
            seconds[row.Index] = d5_75(archive, member, row.dt)
    return of_pairs(seconds, index["rsn"])


def measured_south_america() -> pd.DataFrame:
    with zipfile.ZipFile(GREAT / "south_america_records.zip") as archive:
        index = pd.read_csv(archive.open("index.csv"))
        seconds = pd.Series([d5_75(archive, row.file, row.dt) for row in index.itertuples()])
    return of_pairs(seconds, index["file"].str.rpartition("_")[0])


def stated_horizontals(table: pd.DataFrame) -> pd.DataFrame:
    """For a table without accelerograms, which lists both horizontals."""
    both = table.set_index("record")[["d575_h1_s", "d575_h2_s"]].stack()
    return of_pairs(both, both.index.get_level_values("record"))


def row(name: str, evidence: str, listed: pd.Series, candidates: pd.DataFrame) -> list[str]:
    """How a table's values compare with each candidate, and which of them is the nearer."""
    ln_ratios = np.log(candidates.rdiv(listed, axis="index")).dropna()
    agreement = (ln_ratios.abs() < SAME_VALUE).mean()
    cells = [f"{agreement[each]:.0%} ({round(ln_ratios[each].mean(), 2) + 0.0:+.2f})" for each in (MEAN, LONGER)]
    return [name, evidence, str(len(ln_ratios)), *cells, agreement.idxmax()]


def durations(table: pd.DataFrame, key: str, column: str = "d575_s") -> pd.Series:
    return table.drop_duplicates(key).set_index(key)[column]


def main() -> int:
    peer, west2 = measured_peer(), whole_nga_west2()
    rows = [row("NGA-West2, as PEER lists it", "accelerograms", durations(west2, "rsn", "listed_d575_s"), peer)]
    for name, table in {
        "NGA-West2, Baker and Bradley's": west2[~west2["corrected"]],
        "NGA-West1": pd.read_csv(CATALOGUES / "nga_west1.csv.gz"),
    }.items():
        rows.append(row(name, "accelerograms", durations(table, "rsn"), peer))
    south_america = pd.read_csv(GREAT / "south_america.csv")
    rows.append(row("South America", "accelerograms", durations(south_america, "record"), measured_south_america()))
    new_zealand, pazarcik = (
        pd.read_csv(DATA / "flatfiles" / "new_zealand.csv"),
        pd.read_csv(GREAT / "pazarcik_2023.csv"),
    )
    for name, table, horizontals in (
        ("New Zealand", pd.read_csv(CATALOGUES / "new_zealand.csv.gz"), new_zealand),
        ("Pazarcik", pazarcik, pazarcik),
    ):
        rows.append(row(name, "its own two horizontals", durations(table, "record"), stated_horizontals(horizontals)))
    agrees = [f"within 2% of the {each} (mean ln ratio)" for each in (MEAN, LONGER)]
    write_table("components-of-the-tables", [["table", "checked on", "stations", *agrees, "holds the"], *rows])

    # Tohoku's table is said to hold first horizontals, and has no accelerograms to check. Would that bias it?
    first = np.log(south_america["d575_h1_s"] / south_america["d575_s"])
    print(f"South America, ln(first horizontal / geometric mean): {first.mean():+.2f} ± {first.sem():.2f}")
    print_correction(west2)
    return int([cells[-1] for cells in rows] != [LONGER] + [MEAN] * (len(rows) - 1))


def print_correction(west2: pd.DataFrame) -> None:
    """The error of our correction to PEER's values on records like those that need it, each earthquake left out."""
    known = west2[~west2["corrected"]]
    ln_ratio = np.log(known["listed_d575_s"] / known["d575_s"])
    by_event = ln_ratio.groupby(known["event"])
    of_others = (ln_ratio.sum() - by_event.transform("sum")) / (len(known) - by_event.transform("size"))
    error = (of_others - ln_ratio)[(known["mag"] < 6) & (known["pga_g"] < 0.01)]
    print(f"PEER's D5-75 over the geometric mean, in ln units: {ln_ratio.mean():.3f}")
    print(f"left out, {len(error)} records under M 6 and 0.01 g: bias {error.mean():+.2f}, scatter {error.std():.2f}")


if __name__ == "__main__":
    sys.exit(main())
