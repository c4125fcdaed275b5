"""What is wrong with a suite, and what the catalogue lacks, in sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hazdur.records.names import is_duration, period_of, units_of
from hazdur.suites.candidates import Candidates
from hazdur.suites.scores import LEAST_CODE_RATIO, is_gap
from hazdur.suites.search import Quota
from hazdur.suites.target import ALL

_A_THIRD = 0.32  # or near enough to be called one
_LEAST_MISSING_SHARE = 0.1  # of a region's target, beyond every candidate
_LEAST_MISSING_RECORDS = 1.0  # that the suite should have there


def of_scores(scores: pd.DataFrame, records: pd.DataFrame, significance: float) -> Iterator[str]:
    """A sentence for each duration that fails, and for each way in which the spectrum does. All are of one part."""
    place = "" if scores["region"].iloc[0] == ALL else f"{scores['region'].iloc[0]}: "
    failed = scores[scores["finding"] != ""]
    of_duration = failed["measure"].map(is_duration).to_numpy(bool)
    for _, row in failed[of_duration].iterrows():
        yield place + _of_duration(row, records[row["measure"]], significance)
    for finding, rows in failed[~of_duration].groupby("finding", sort=False):
        yield place + _of_spectrum(str(finding), rows)


def _of_duration(row: pd.Series, values: pd.Series, significance: float) -> str:
    facts = []
    if "too short" in row["finding"] or "too long" in row["finding"]:
        facts.append(f"its geometric mean is {row['geomean']:.3g} s against the target's {row['target_geomean']:.3g} s")
    if "too alike" in row["finding"] or "too scattered" in row["finding"]:
        facts.append(f"its sigma is {row['sigma']:.2f} against {row['target_sigma']:.2f}")
    ends = ((row["above"], "upper", "longer", values.max()), (row["below"], "lower", "shorter", values.min()))
    for gap, end, beyond, last in ends:
        if is_gap(gap, row["stations"], significance):
            empty = f"the {end} third of the target is empty" if gap >= _A_THIRD else f"the {end} end is empty"
            facts.append(f"{empty}: no record is {beyond} than {last:.3g} s, and {gap:.0%} of the target is")
    if not row["passes"]:
        facts.append(f"it fails the Kolmogorov-Smirnov test (p = {row['p_value']:.2g})")
    return f"{row['measure']} of the suite: {row['finding']}; {'; '.join(facts)}"


def _of_spectrum(finding: str, rows: pd.DataFrame) -> str:
    places = ", ".join(f"{period:g} s" if (period := period_of(name)) else name for name in rows["measure"])
    if (rows["target_sigma"] == 0).any():
        worst = rows["mean_ratio"].min()
        return f"the mean spectrum is under {LEAST_CODE_RATIO:.0%} of the target at {places}, and falls to {worst:.0%}"
    column, what = ("geomean", "geometric mean") if "weak" in finding or "strong" in finding else ("sigma", "sigma")
    ratios = (rows[column] / rows[f"target_{column}"]).to_numpy()
    worst = ratios[np.abs(np.log(np.maximum(ratios, 1e-9))).argmax()]
    return f"the spectra are {finding} at {places}; at worst their {what} is {worst:.2f} times the target's"


def of_catalogue(found: Candidates, quota: Quota, durations: list[str]) -> Iterator[str]:
    """The durations that a region's target has and no candidate does, with the filter that took out any."""
    place = "" if quota.part.region == ALL else f"{quota.part.region}: "
    eligible = quota.eligible.copy()
    eligible[list(quota.kept)] = True
    of_its_kind = found.table["kind"].isin([*quota.part.kinds, *found.table["kind"][eligible]]).to_numpy()
    for name in durations:
        values = found.table[name].to_numpy()
        longest, shortest = np.max(values[eligible]), np.min(values[eligible])
        above, below = (
            1 - quota.part.marginals[name].chance_below(longest),
            quota.part.marginals[name].chance_below(shortest),
        )
        for share, word, last, beyond in (
            (above, "longer", longest, values > longest),
            (below, "shorter", shortest, values < shortest),
        ):
            if share >= _LEAST_MISSING_SHARE and share * quota.count >= _LEAST_MISSING_RECORDS:
                lack = f"no record {word} than {last:.3g} {units_of(name)} in {name} can be chosen"
                yield f"{place}{lack}, and {share:.0%} of the target is; {_why(found, beyond, of_its_kind, word)}"


def _why(found: Candidates, beyond: np.ndarray, of_its_kind: np.ndarray, word: str) -> str:
    """What became of the records `beyond` the last candidate."""
    reasons = found.reason[beyond & of_its_kind]
    if (filtered := reasons[reasons != ""].value_counts()).any():
        return f"of the catalogue's {len(reasons):,} {word} ones, {filtered.iloc[0]:,} {filtered.index[0]}"
    if len(reasons):
        return f"the catalogue's {len(reasons):,} {word} ones are outside the causal bounds, or of unstated kind"
    if beyond.any():
        return f"the catalogue's {beyond.sum():,} {word} ones are of other kinds of earthquake (see --any-kind)"
    return f"the catalogue has none, so add one with {word} records"
