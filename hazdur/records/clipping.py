"""Whether a sensor reached its limit."""

import numpy as np

# These five are shares of the record's largest peak.
_AT_LIMIT = 0.999
_LEAST_LIMIT = 0.2  # with an offset, the limit on one side may be this low
_COARSE_STEP = 0.01  # between recorded values
_TOP, _MIDDLE = 0.75, 0.5  # where the highest class of peaks starts, and the next
_FLAT_SAMPLES, _FLAT_PEAKS = 6, 4  # so many must be at the limit
_CROWDED_PEAKS, _CROWDED_RATIO = 14, 1.2  # so many must be in the highest class, and so many times those in the next
_TONE = 0.98  # the least squared correlation of a pure tone with its own curvature


def clipping_caveat(trace: np.ndarray) -> str | None:
    """A warning if the record is clipped, or else None.

    A sensor at its limit gives flat tops of one height, or after filtering a crowd of peaks just under it.
    """
    centred = trace - np.median(trace)
    swings = np.flatnonzero(np.diff(np.signbit(centred), prepend=not np.signbit(centred[0])))
    peaks = np.maximum.reduceat(np.abs(centred), swings)
    largest = peaks.max()
    at_limit = np.abs(centred) > _AT_LIMIT * largest
    for side in (centred, -centred):  # with an offset, the two limits differ
        if side.max() > _LEAST_LIMIT * largest:
            at_limit |= side > _AT_LIMIT * side.max()
    steps = np.diff(np.unique(centred[np.abs(centred) > 0.1 * largest]))
    # A weak record of few counts repeats its peak by chance.
    is_coarse = len(steps) > 0 and steps.min() > _COARSE_STEP * largest
    repeated = np.count_nonzero(np.maximum.reduceat(at_limit, swings))
    flat = at_limit.sum() >= _FLAT_SAMPLES and repeated >= _FLAT_PEAKS and (at_limit[1:] & at_limit[:-1]).any()
    top = np.count_nonzero(peaks > _TOP * largest)
    middle = np.count_nonzero((peaks > _MIDDLE * largest) & (peaks <= _TOP * largest))
    crowded = top >= _CROWDED_PEAKS and top > _CROWDED_RATIO * middle
    curvature = np.diff(centred, 2)
    is_tone = (curvature @ centred[1:-1]) ** 2 > _TONE * (curvature @ curvature) * (centred @ centred)
    if is_coarse or is_tone or not (flat or crowded):
        return None
    return (
        f"the record is clipped ({repeated if flat else top} peaks stop at one level), so pga and arias are too low "
        "and the significant durations too long; use an unclipped channel"
    )
