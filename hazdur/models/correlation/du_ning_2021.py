from hazdur.models.correlation.spatial import *  # noqa: F403  # ALIAS
