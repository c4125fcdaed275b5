"""Sending a user's object to a worker together with the code of its class.

A plain pickle holds only the name of a class. A worker cannot import one that was defined in a notebook or inside a
function, and of any other it would get what the file says, whatever the user's program has changed since.
"""

import pickle
import sys
import uuid
import weakref
from typing import Any

from hazdur.base.errors import HazdurError

_SENT: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()


def is_shipped(cls: type) -> bool:
    """Whether a class is part of hazdur, and not a user's."""
    return cls.__module__.partition(".")[0] == "hazdur"


class Portable:
    """An object or a class, `content`. Pickle this, and what is unpickled is the content."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        ticket = uuid.uuid4().hex
        _SENT[ticket] = self.content
        return _arrive, (ticket, _with_code(self.content))


def _arrive(ticket: str, pickled: bytes) -> Any:
    """In the process that sent it, the very object: loading a class there would overwrite the user's own."""
    return _SENT[ticket] if ticket in _SENT else pickle.loads(pickled)


def _with_code(content: Any) -> bytes:
    from numba import cloudpickle  # numba's copy of that library, which saves a dependency

    cls = content if isinstance(content, type) else type(content)
    names = {base.__module__ for base in cls.__mro__ if not is_shipped(base)} - sys.stdlib_module_names
    modules = [sys.modules[name] for name in names & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(content)
    except (pickle.PicklingError, TypeError, ValueError) as error:
        raise HazdurError(
            f"{cls.__name__} cannot be sent to the workers ({error}); keep open files, locks and the like out of it, "
            "and out of the global names that its methods read, or move them to a module of their own"
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
