"""Bifurcations of reaction–diffusion models with delays, taxis and cross-diffusion.

>>> import hopfscope
>>> hopfscope.stability("predator-taxis", parameters={"tau": 0.5}).verdict
'stable'
"""

import sys
from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hopfscope.api import (
        ModelFile,
        Refusal,
        atlas,
        characteristic,
        crossings,
        diagram,
        dispersion,
        equilibria,
        load_model,
        locate,
        map,
        scan,
        simulation,
        stability,
    )

__all__ = [
    "ModelFile",
    "Refusal",
    "atlas",
    "characteristic",
    "crossings",
    "diagram",
    "dispersion",
    "equilibria",
    "load_model",
    "locate",
    "map",
    "scan",
    "simulation",
    "stability",
]
__version__ = version("hopfscope")


class _Package(ModuleType):
    """Loads the engine on first use, so that `hopfscope --help` and a worker's supervisor stay light."""

    def __getattr__(self, name: str) -> Any:
        if name in __all__:
            return getattr(import_module("hopfscope.api"), name)
        raise AttributeError(f"module 'hopfscope' has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *__all__]

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the subpackage `simulation` would otherwise hide the function of that name.
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
