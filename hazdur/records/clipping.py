"""Whether a sensor reached its limit."""

import numpy as np


def clipping_caveat(trace: np.ndarray) -> str | None:
    """A sensor at its limit gives flat tops of one height, or after filtering a crowd of peaks just under it."""
    centred = trace - np.median(trace)
    swings = np.flatnonzero(np.diff(np.signbit(centred), prepend=not np.signbit(centred[0])))
    peaks = np.maximum.reduceat(np.abs(centred), swings)
    largest = peaks.max()
    at_limit = np.abs(centred) > 0.999 * largest
    for side in (centred, -centred):  # with an offset, the two limits differ
        if side.max() > 0.2 * largest:
            at_limit |= side > 0.999 * side.max()
    steps = np.diff(np.unique(centred[np.abs(centred) > 0.1 * largest]))
    is_coarse = (
        len(steps) > 0 and steps.min() > 0.01 * largest
    )  # a weak record of few counts repeats its peak by chance
    repeated = np.count_nonzero(np.maximum.reduceat(at_limit, swings))
    flat = at_limit.sum() >= 6 and repeated >= 4 and (at_limit[1:] & at_limit[:-1]).any()
    top = np.count_nonzero(peaks > 0.75 * largest)
    crowded = top >= 14 and top > 1.2 * np.count_nonzero((peaks > 0.5 * largest) & (peaks <= 0.75 * largest))
    curvature = np.diff(centred, 2)
    is_tone = (curvature @ centred[1:-1]) ** 2 > 0.98 * (curvature @ curvature) * (centred @ centred)
    if is_coarse or is_tone or not (flat or crowded):
        return None
    return (
        f"the record is clipped ({repeated if flat else top} peaks stop at one level), so pga and arias are too low "
        "and the significant durations too long; use an unclipped channel"
    )
