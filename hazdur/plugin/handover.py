"""Giving the engine's calculator the sources that a command has already read."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hazdur.base.engine_types import CompositeModel, Datastore, Oq, SourceCode

_OFFERED: ContextVar[CompositeModel | None] = ContextVar("sources", default=None)


@contextmanager
def offering(composite: CompositeModel) -> Iterator[None]:
    """Let a calculation within this block use a composite source model instead of reading its files again.

    Reading exclusive groups and multi-fault sources also writes to the calculation's files, so they are read again.
    """
    groups = () if composite is None else composite.src_groups
    writes = any(group.atomic or any(source.code == SourceCode.MULTI_FAULT for source in group) for group in groups)
    token = _OFFERED.set(None if writes else composite)
    try:
        yield
    finally:
        _OFFERED.reset(token)


def take(oq: Oq, store: Datastore) -> CompositeModel | None:
    """The sources on offer, tied to this calculation's settings and sites; or None."""
    composite = _OFFERED.get()
    if composite is None:
        return None
    composite = copy.copy(composite)  # the calculator splits and grids the sources in place
    composite.src_groups = [copy.copy(group) for group in composite.src_groups]
    if not hasattr(composite.full_lt, "weights"):  # the fast path has no need of them
        composite.full_lt.init()
    composite.oq = oq
    composite.sitecol = store["sitecol"]
    oq.mags_by_trt = composite.get_mags_by_trt(oq.maximum_distance)
    return composite
