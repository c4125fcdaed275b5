from hazdur.models.prediction.input_columns import COLUMN_UNITS as UNITS  # noqa: F401  # ALIAS
from hazdur.models.prediction.input_columns import known_values as known_values  # ALIAS
