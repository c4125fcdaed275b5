from hazdur.models.prediction.derived import *  # noqa: F403  # ALIAS
