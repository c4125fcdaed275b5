"""The earlier home of `Distribution`."""

from hazdur.distributions.distribution import Law as Law
