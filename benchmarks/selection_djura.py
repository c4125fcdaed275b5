"""The selection stage of djura on one target, for benchmarks/selection.py. It runs in djura's own environment.

Reads a JSON request on stdin. Prints, for each seed, the records chosen and the processor time taken.
"""

import json
import sys
import time

import numpy as np
from djura.record_selection._gcim_select import _GCIMSelect

NAMES = {"D5-75": "Ds575", "D5-95": "Ds595"}
UNUSED_COLUMNS = "EQID EQ_name EQ_year Station_name magnitude Vs30 Rjb Rrup mechanism lowest_usable_freq duration dt"


def kind_and_period(measure: str) -> tuple[str, float | None]:
    return ("SA", float(measure[3:-1])) if measure.startswith("SA(") else (NAMES.get(measure, measure), None)


def catalogue(columns: dict[str, list[float]]) -> dict[str, np.ndarray]:
    """Columns of measures in djura's layout, in which a record's number is its row."""
    count = len(next(iter(columns.values())))
    metadata = {name: np.ones(count) for name in UNUSED_COLUMNS.split()}
    metadata |= {"RSN": np.arange(count), "Filename_1": np.full(count, "a"), "Filename_2": np.full(count, "b")}
    spectra = {}
    for measure, values in columns.items():
        kind, period = kind_and_period(measure)
        if period:
            spectra[period] = values
        else:
            metadata[kind] = np.array(values)
    return metadata | {"SA": np.array(list(spectra.values())).T, "Periods_SA": np.array(list(spectra))}


def target(request: dict) -> dict:
    """Lognormal measures with their correlations, as djura's first stage would leave them."""
    places: dict[str, list[int]] = {}
    periods: dict[str, list[float]] = {}
    for place, (kind, period) in enumerate(map(kind_and_period, request["measures"])):
        places.setdefault(kind, []).append(place)
        periods.setdefault(kind, []).extend([period] if period else [])
    given, period = kind_and_period(request["given"])
    distribution = {
        "IMi": periods,
        "im_idxs": places,
        "mu_lnIMi": {kind: np.take(request["mean"], own) for kind, own in places.items()},
        "sigma_lnIMi": {kind: np.take(request["sigma"], own) for kind, own in places.items()},
        "combined_correlations": request["correlation"],
    }
    level = {"type": given, "period": period, "value": request["level"]}
    return {"target": distribution, "im-star": level, "num_components": 2, "component_definition": "rotd50"}


def main() -> None:
    request = json.load(sys.stdin)
    metadata, weights = catalogue(request["catalogue"]), np.full(len(request["measures"]), 1 / len(request["measures"]))
    runs = []
    for seed in request["seeds"]:
        selector = _GCIMSelect(target(request), metadata)
        start = time.process_time()
        selector.select(10, request["records"], {}, seed, 0.1, weights, request["max_scale"], 5)
        runs.append({"seconds": time.process_time() - start, "rows": selector.selected_scaled_best["rsn"].tolist()})
    print(json.dumps(runs))


if __name__ == "__main__":
    main()
