"""Speed, accuracy and memory of random draws: python benchmarks/sampling.py"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import FREQUENCIES, best, process, report
from scipy import special

import hazdur
from hazdur.models.correlation.channels import fitted
from hazdur.models.novikova_trifunac_1994 import LAYOUT

DRAWS, SITES = 1_000_000, 20_000


def lognormals() -> np.ndarray:
    logs = np.log(FREQUENCIES)
    root = np.linalg.cholesky(fitted(logs[:, None] - logs))
    return np.exp(np.random.default_rng(1).standard_normal((DRAWS, 12)) @ (0.4 * root.T) + 2)


def main() -> bool:
    prediction = hazdur.NovikovaTrifunac1994().predict(intensity=7, hypocentral_distance=30)
    ours, theirs = best(lambda: prediction.sample(DRAWS, seed=1), 5), best(lognormals, 5)
    met = report(
        "a million spectra / NumPy's lognormals", ours / theirs, "3 or less", ours <= 3 * theirs, f"{ours:.2f} s"
    )

    z, worst = np.random.default_rng(1).uniform(-8, 8, 5000), 0.0
    for residual in {hazdur.RatioResidual(row["a"], row["b"], row["c"]) for row in LAYOUT.shipped.values()}:
        exact = np.where(z < 0, residual.ppf(special.ndtr(z)), residual.isf(special.ndtr(-z)))
        worst = max(worst, np.abs(residual.from_score(z) / exact - 1).max())
    met &= report("largest relative error of a drawn quantile", worst, "1e-4", worst < 1e-4)

    with tempfile.TemporaryDirectory() as folder:
        table, points = Path(folder) / "sites.csv", np.random.default_rng(1).uniform((-118, 34), (-117, 35), (SITES, 2))
        np.savetxt(table, points, "%.6f", ",", header="lon,lat", comments="")
        options = "--intensity", 7, "--site-range", 20, "--count", 100, "-o", Path(folder) / "draws.nc"
        cost = process("hazdur", "sample", "--scenarios", table, *options)
    return met & report(
        f"GB for {SITES:,} correlated sites", cost.gigabytes, "4", cost.gigabytes < 4, f"{cost.seconds:.0f} s"
    )


if __name__ == "__main__":
    sys.exit(not main())
