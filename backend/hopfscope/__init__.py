"""Bifurcations of reaction–diffusion models with delays, taxis and cross-diffusion.

>>> import hopfscope
>>> hopfscope.stability("predator-taxis", parameters={"tau": 0.5}).verdict
'stable'
>>> hopfscope.scan("hutchinson", vary=("tau", 0, 2)).table()["tau"][0].round(4).item()
1.5708

Each analysis is a function, and `help` explains its arguments. Its result has `figure`, `table` and `save`.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hopfscope.api import (
        HopfscopeWarning,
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
        model,
        phase_plane,
        planforms,
        scan,
        simulation,
        stability,
        sweep,
    )

__all__ = [
    "HopfscopeWarning",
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
    "model",
    "phase_plane",
    "planforms",
    "scan",
    "simulation",
    "stability",
    "sweep",
]
__version__ = version("hopfscope")


def __getattr__(name: str) -> Any:
    """Load the engine on first use, so that `hopfscope --help` stays light."""
    if name not in __all__:
        raise AttributeError(f"module 'hopfscope' has no attribute {name!r}")
    return getattr(import_module("hopfscope.api"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
