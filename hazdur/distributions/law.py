"""An older import path, which stays: `Law` is `Distribution`."""

from hazdur.distributions.distribution import Distribution

Law = Distribution
