from hazdur.distributions.composite import *  # noqa: F403  # ALIAS
