from hazdur.plugin.patches import *  # noqa: F403  # ALIAS
