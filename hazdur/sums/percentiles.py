"""ALIAS"""

from hazdur.sums.conditional import DURATIONS as DURATIONS  # ALIAS
from hazdur.sums.conditional import GRID as GRID  # ALIAS
from hazdur.sums.conditional import STORED as STORED  # ALIAS
from hazdur.sums.conditional import between as between  # ALIAS
from hazdur.sums.conditional import lengthened as lengthened  # ALIAS
from hazdur.sums.conditional import percentiles as percentiles  # ALIAS
