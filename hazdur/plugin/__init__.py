"""Importing this package makes the OpenQuake engine understand hazdur's models.

For the `oq` command, set OQ_IMPORT_PATH=hazdur.plugin.
"""

from hazdur.plugin.versions import check_engine_version

check_engine_version()  # first, because an engine that is too new may fail in the imports below

from hazdur.plugin.engine_models import engine_model  # noqa: E402
from hazdur.plugin.patches import install  # noqa: E402

__all__ = ["engine_model"]

install()
