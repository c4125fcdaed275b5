from hazdur.catalogue import *  # noqa: F403  # ALIAS
