from hazdur.models.prediction.scenarios import *  # noqa: F403  # ALIAS
