"""Names for the engine's objects, and for its kinds of source.

The engine has no type annotations, and workers start sooner if they do not import it. So to mypy each alias is `Any`.
It tells the reader which object is meant.
"""

from typing import Any, TypeAlias

Oq: TypeAlias = Any  # the settings of a job: commonlib.oqvalidation.OqParam
Gsim: TypeAlias = Any  # a ground-shaking model: hazardlib.gsim.base.GMPE
Cmaker: TypeAlias = Any  # one region's GSIMs with the job's settings: hazardlib.contexts.ContextMaker
Source: TypeAlias = Any  # a seismic source: hazardlib.source.base.BaseSeismicSource
EngineGroup: TypeAlias = Any  # some sources of one tectonic region: hazardlib.source_group.SourceGroup
CompositeModel: TypeAlias = Any  # all the source groups of a job, with its logic trees: a CompositeSourceModel
FullTree: TypeAlias = Any  # the logic trees of sources and of GSIMs together: hazardlib.logictree.FullLogicTree
SiteCollection: TypeAlias = Any  # sites with their parameters: hazardlib.site.SiteCollection
Datastore: TypeAlias = Any  # the HDF5 file of a calculation: commonlib.datastore.DataStore
Surface: TypeAlias = Any  # the surface of a rupture or a fault, from hazardlib.geo.surface
FieldComputer: TypeAlias = Any  # what draws the fields of one rupture: hazardlib.calc.gmf.GmfComputer


class SourceCode:
    """The values of a source's `code`, by which the engine tells its kinds of source apart."""

    POINT = b"P"
    AREA = b"A"
    MULTI_POINT = b"M"
    SIMPLE_FAULT = b"S"
    COMPLEX_FAULT = b"C"
    KITE_FAULT = b"K"
    CHARACTERISTIC_FAULT = b"X"
    MULTI_FAULT = b"F"  # ruptures on the sections of a fault system
    NON_PARAMETRIC = b"N"

    POINT_LIKE = (POINT, AREA, MULTI_POINT)
