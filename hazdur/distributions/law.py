"""A released import path: see `hazdur.older_paths`."""

from hazdur.distributions.distribution import Distribution

Law = Distribution
