"""ALIAS"""

from hazdur.calculator.ruptures.faults import SimpleFault as SimpleFault  # ALIAS
from hazdur.calculator.ruptures.faults import floats_plainly as floats_plainly  # ALIAS
from hazdur.calculator.ruptures.faults import geometry_key as geometry_key  # ALIAS
