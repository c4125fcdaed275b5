"""ALIAS."""

from hazdur.records.horizontals import geometric_means as geometric_means  # ALIAS
from hazdur.records.horizontals import numbered as numbered  # ALIAS
from hazdur.records.horizontals import shares as shares  # ALIAS
from hazdur.records.request import EACH as EACH  # ALIAS
from hazdur.records.request import GEOMETRIC_MEAN as GEOMETRIC_MEAN  # ALIAS
from hazdur.records.request import ROTD50 as ROTD50  # ALIAS
