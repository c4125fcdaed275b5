"""From the engine's sources to ruptures, from ruptures to contexts, and from contexts to ground motions.

points.py, faults.py and fault_systems.py store ruptures in the arrays of arrays.py. contexts.py measures them from each
site with distances.py, and may merge them with merging.py. gsims.py and models.py evaluate the models on those
contexts.
"""
