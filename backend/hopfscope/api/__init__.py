"""The analyses as Python functions. Each takes the fields of its request, and its result can draw and save itself."""

from hopfscope.api.arguments import ModelLike
from hopfscope.api.linear import characteristic, crossings, dispersion, equilibria, locate, map, scan, stability
from hopfscope.api.models import load_model, model
from hopfscope.api.nonlinear import atlas, diagram, phase_plane, planforms, simulation, sweep
from hopfscope.core.errors import HopfscopeWarning, Refusal
from hopfscope.models.file import ModelFile

__all__ = [
    "HopfscopeWarning",
    "ModelFile",
    "ModelLike",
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
