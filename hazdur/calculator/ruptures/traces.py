"""ALIAS"""

from hazdur.calculator.ruptures.faults import fault_traces as fault_traces  # ALIAS
from hazdur.calculator.ruptures.faults import joined as joined  # ALIAS
from hazdur.calculator.ruptures.faults import surface_traces as surface_traces  # ALIAS
