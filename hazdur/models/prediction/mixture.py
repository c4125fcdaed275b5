from hazdur.models.prediction.prediction import *  # noqa: F403  # ALIAS
