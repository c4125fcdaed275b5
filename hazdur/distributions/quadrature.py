from hazdur.distributions.scores import *  # noqa: F403  # ALIAS
