"""Imports Pyomo without the parts of SciPy that it loads just in case, which take half a second."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


class _StandIn(ModuleType):
    """Satisfies an import statement. Whoever uses it, as another thread might, gets the module."""

    def __getattr__(self, name: str) -> Any:
        _withdraw(self)
        return getattr(import_module(self.__name__), name)


def _withdraw(stand_in: ModuleType) -> None:
    if sys.modules.get(stand_in.__name__) is stand_in:
        del sys.modules[stand_in.__name__]


def import_pyomo() -> None:
    import_module("scipy")  # or Pyomo would wait for it, and load the rest then
    stand_ins = [_StandIn(name) for name in UNUSED if name not in sys.modules]
    sys.modules.update({stand_in.__name__: stand_in for stand_in in stand_ins})
    try:
        import_module("pyomo.core")
    finally:
        for stand_in in stand_ins:
            _withdraw(stand_in)
