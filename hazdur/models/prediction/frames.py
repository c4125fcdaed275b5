from hazdur.models.prediction.predict import *  # noqa: F403  # ALIAS
