from hazdur.plugin.gsims import *  # noqa: F403  # ALIAS
