"""`Law` is the older name of `Distribution`, which programs may still import from here."""

from hazdur.distributions.distribution import Distribution

Law = Distribution
