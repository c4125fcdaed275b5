from hazdur.distributions.families import *  # noqa: F403  # ALIAS
