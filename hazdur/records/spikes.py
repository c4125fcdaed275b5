"""Spikes and glitches: a few samples, or a short burst, that tower over the motion on both sides of them.

An earthquake's sharpest arrival is followed by its coda, whereas a glitch stops dead.
"""

import numpy as np
from scipy import ndimage

_SIDE = 1.0  # s of motion on either side that a spike is compared with
_SPIKE_SAMPLES = 3  # on either side of a spike's peak, which may belong to it
_SPIKE_POWER = 100.0  # times the mean square of the sides
# The length (s) of a glitch, and how many times the mean square of the louder side it must hold.
_GLITCHES = ((0.25, 60.0), (0.5, 60.0), (1.0, 70.0), (2.0, 250.0))
_PART_OF_A_GLITCH = 9.0  # times the mean square of the louder side
_GLITCH_EDGE = 0.06  # s
_NEGLIGIBLE = 1e-4  # of the largest square
_EARTHQUAKE_SECONDS = 3.0
_EARTHQUAKE_POWER = 3.0  # times that of the quietest tenth of the record


def despiked(trace: np.ndarray, dt: float) -> np.ndarray:
    """A trace without an offset, with zeros in place of its spikes and glitches."""
    calm = np.where(_spikes(np.square(trace), dt), 0, trace)
    glitches = _glitches(np.square(calm), dt)
    if not glitches.any():
        return calm
    rest = np.where(glitches, 0, calm)
    return rest if _holds_an_earthquake(rest, dt) else calm  # else the burst is itself the earthquake


def _spikes(squares: np.ndarray, dt: float) -> np.ndarray:
    inner, outer = 2 * _SPIKE_SAMPLES + 1, 2 * max(round(_SIDE / dt), 10 * _SPIKE_SAMPLES) + 1
    around = outer * ndimage.uniform_filter1d(squares, outer) - inner * ndimage.uniform_filter1d(squares, inner)
    peaks = (squares > _SPIKE_POWER * around / (outer - inner)) & (squares > _NEGLIGIBLE * squares.max())
    return ndimage.maximum_filter1d(peaks, inner)


def _glitches(squares: np.ndarray, dt: float) -> np.ndarray:
    in_glitch = np.zeros(len(squares), bool)
    side = max(round(_SIDE / dt), 10)
    outline = ndimage.maximum_filter1d(squares, 2 * round(_GLITCH_EDGE / dt) + 1)
    energy = np.cumsum(np.pad(squares, (side + 1, side)))
    of_sides = (energy[side:] - energy[:-side]) / side  # at each place, the mean square of the side that ends there
    for seconds, least in _GLITCHES:
        width = max(round(seconds / dt), 1)
        if width > len(squares):
            break
        starts = np.arange(len(squares) - width + 1)
        inside = (energy[starts + side + width] - energy[starts + side]) / width
        louder = np.maximum(of_sides[starts], of_sides[starts + side + width])
        towering = (inside > least * louder) & (inside > _NEGLIGIBLE * squares.max())
        for (run,) in ndimage.find_objects(ndimage.label(towering)[0]):
            start = run.start + int(louder[run].argmin())
            stretch = slice(start, start + width)
            bursts, _ = ndimage.label(outline[stretch] > _PART_OF_A_GLITCH * louder[start])
            in_glitch[stretch] |= bursts == bursts[squares[stretch].argmax()]
    return in_glitch


def _holds_an_earthquake(trace: np.ndarray, dt: float) -> bool:
    """Whether some seconds of the trace, in a row, stand out of its background and come near its strongest."""
    second = max(round(1 / dt), 1)
    power = ndimage.uniform_filter1d(np.square(trace), second)[::second]
    lasting = ndimage.minimum_filter1d(power, round(_EARTHQUAKE_SECONDS), mode="constant").max()
    return bool(lasting > _EARTHQUAKE_POWER * np.quantile(power, 0.1) and lasting > 0.05 * power.max())
