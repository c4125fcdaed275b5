"""Fit the default correlation between channels to California records: python studies/fit_correlation.py

The normal scores are those of Eq. 3.2. The fit is least squares on Fisher's z, weighted by the number of records
that two channels share.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from public_data import DATA
from scipy import optimize

from hazdur.cli import main
from hazdur.models.correlation.channels import fitted

LEAST_SHARED = 30


def fit(scores: pd.DataFrame) -> str:
    table = scores.pivot(index="file", columns="frequency", values="score")
    first, second = np.triu_indices(table.shape[1], 1)
    present = table.notna().to_numpy(float)
    counts, observed = (present.T @ present)[first, second], table.corr().to_numpy()[first, second]
    logs, used = np.log(table.columns.to_numpy()), counts >= LEAST_SHARED
    separation, counts, observed = (logs[second] - logs[first])[used], counts[used], observed[used]
    solution = optimize.least_squares(
        lambda x: np.sqrt(counts - 3) * (np.arctanh(fitted(separation, *x)) - np.arctanh(observed)),
        (0.3, 1),
        bounds=(0, (0.95, 20)),
    ).x
    misfit = np.sqrt(np.mean((fitted(separation, *solution) - observed) ** 2))
    basis = f"{len(table)} records, {used.sum()} pairs, r.m.s. misfit {misfit:.3f}"
    return f"shared {solution[0]:.3f}, length {solution[1]:.3f}; {basis}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(["residuals", str(DATA / "records" / "california" / "index.csv"), "--units", "g", "-o", folder])
        everything = pd.read_csv(Path(folder) / "scores.csv")
    small = everything[everything["magnitude"] <= 6.7]
    print(f"M <= 6.7, the default: {fit(small)}\nall magnitudes: {fit(everything)}")
    events = small["file"].map(lambda file: Path(file).parent.name)
    for event in sorted(set(events)):
        print(f"without {event}: {fit(small[events != event])}")
