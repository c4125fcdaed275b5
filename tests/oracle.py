"""The formulas again, written plainly and without any of hazdur's code, as a source of expected values."""

import math
from pathlib import Path

from scipy import integrate, stats

REFERENCE = Path(__file__).with_name("reference")
# Eq. 3.2, horizontal: a1, a19, a4, a20, and the residual's a, b, c.
EQ_3_2 = {
    0.21: ((33.3, -3.17, 0.195, 0), (0.4, 3.1, 7.4)),
    1.1: ((10.0, -0.44, 0.089, 0.016), (3.5, 1.1, 7.1)),
    7.2: ((1.0, 0.18, -0.070, 0.035), (1.7, 1.4, 6.5)),
}


def area(low, high, a, b, c, power=0):
    """The integral of rho^(b + power) / (a + rho^c) over ln(rho) from `low` to `high`."""

    def integrand(t):
        return math.exp((b + 1 + power) * t - max(c * t, 0)) / (a * math.exp(-max(c * t, 0)) + math.exp(min(c * t, 0)))

    return integrate.quad(integrand, low, high, epsabs=0, epsrel=1e-11, limit=200)[0]


def q_sf(rho, a, b, c, truncation=None):
    above, below = area(math.log(rho), math.inf, a, b, c), area(-math.inf, math.log(rho), a, b, c)
    return cut(above / (above + below), truncation)


def cut(sf, truncation):
    tail = stats.norm.sf(truncation) if truncation else 0
    return min(max((sf - tail) / (1 - 2 * tail), 0), 1)


def intensity(magnitude, epicentral, depth, geology=0):
    size = max(0.2 + (magnitude - 3) * 17.3 / 3.5, 0.2)
    d = math.sqrt(epicentral**2 + depth**2 + (size * (1 - 0.1 ** (epicentral / size))) ** 2)
    return 1.5 * magnitude + 1.12 - 0.856 * math.log(d) - 0.015 * d - 0.26 * geology


def estimate(frequency, i, d):
    a1, a19, a4, a20 = EQ_3_2[frequency][0]
    return max(a1 + a19 * i + a4 * d + a20 * i * d, 1)


def duration_sf(level, frequency, magnitude, epicentral, depth, floor=5, truncation=None, geology=0):
    i = intensity(magnitude, epicentral, depth, geology)
    rho = level / estimate(frequency, i, math.hypot(epicentral, depth))
    return q_sf(rho, *EQ_3_2[frequency][1], truncation) * (i >= floor)


def bracketed_sf(level, magnitude, distance, soil):
    mu = 2.67 + 0.75 * (magnitude - 6) - 0.0058 * distance + (-0.16 + 0.0021 * distance) * soil
    b1, b2, b3 = (4.19, -1.32, 0.025) if soil else (9.47, -2.28, 0.042)
    return stats.norm.sf((math.log(level + 1) - mu) / 0.67) / (1 + math.exp(b1 + b2 * magnitude + b3 * distance))


def km(degrees):
    return 6371 * math.radians(degrees)
