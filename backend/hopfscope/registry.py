"""The one table of analyses. Routes, jobs, the command line and the Python API are all derived from it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Generic

from hopfscope import figures
from hopfscope.analyses.about_held_state import held_dispersion, held_location, held_map, held_scan, held_stability
from hopfscope.analyses.about_profiles import assess_profile, find_profiles
from hopfscope.analyses.atlas.analysis import outcome_atlas
from hopfscope.analyses.atlas.records import AtlasResult
from hopfscope.analyses.characteristic import CharacteristicRequest, CharacteristicResult, characteristic_equation
from hopfscope.analyses.crossings import CrossingsRequest, CrossingsResult, crossing_set
from hopfscope.analyses.diagram.about_profile import profile_diagram
from hopfscope.analyses.diagram.analysis import bifurcation_diagram
from hopfscope.analyses.diagram.forced import forced_diagram
from hopfscope.analyses.dispersion import DispersionRequest, DispersionResult, dispersion_curve
from hopfscope.analyses.equilibria import EquilibriaRequest, EquilibriaResult, find_equilibria
from hopfscope.analyses.locate.analysis import locate_point
from hopfscope.analyses.locate.schema import LocateRequest, LocateResult
from hopfscope.analyses.locate.special import or_special_point
from hopfscope.analyses.locate.special_about_profile import any_profile_location
from hopfscope.analyses.map.about_profile.analysis import profile_map
from hopfscope.analyses.map.branch_curves.analysis import with_branch_curves
from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.analyses.paths import (
    ADVECTION,
    HABITATS,
    KERNEL_WITH_ORIGIN,
    LINEAR,
    NONLINEAR_MEMORY,
    NOT_TWO_SPECIES,
    STEADY,
    by_path,
    unless_discretised,
)
from hopfscope.analyses.phase_plane.analysis import phase_portrait
from hopfscope.analyses.phase_plane.schema import PhasePlaneRequest, PhasePlaneResult
from hopfscope.analyses.planforms.analysis import predict_planforms
from hopfscope.analyses.planforms.schema import PlanformsRequest, PlanformsResult
from hopfscope.analyses.scan.about_profile import profile_scan
from hopfscope.analyses.scan.schema import ScanRequest, ScanResult
from hopfscope.analyses.simulation.analysis import verified_simulation
from hopfscope.analyses.stability import assess_stability
from hopfscope.analyses.sweep.analysis import parameter_sweep
from hopfscope.analyses.sweep.schema import SweepRequest, SweepResult
from hopfscope.analyses.with_normal_forms import map_with_normal_forms, scan_with_normal_forms
from hopfscope.branches.records import DiagramRequest, DiagramResult
from hopfscope.core.work import ResultT, Work
from hopfscope.models.request import ModelRequest
from hopfscope.runs.records import SimulationResult
from hopfscope.runs.request import AtlasRequest, SimulationRequest
from hopfscope.spectrum.records import StabilityRequest, StabilityResult


def _engine_version() -> str:
    """The release, and a hash of the sources, so that no result outlives the code that computed it."""
    digest = hashlib.sha256()
    package = Path(__file__).parent
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.lark"), *package.rglob("*.toml")]):
        digest.update(path.read_bytes())
    return f"{version('hopfscope')}+{digest.hexdigest()[:10]}"


ENGINE_VERSION = _engine_version()


@dataclass(frozen=True)
class Analysis(Generic[ResultT]):
    name: str
    summary: str
    request: type[ModelRequest]
    result: type[ResultT]
    function: Callable[[Any, Work], ResultT]
    """A plain function, or a `Stages` whose parts a runner may spread over its workers."""
    views: figures.Views
    is_long: Callable[[Any], bool] = lambda request: False
    """Whether the request belongs in the queue for long work."""
    warm_up: Sequence[Mapping[str, Any]] = ()
    """Small requests that between them reach every compiled function."""


_QUICK_CELLS = 100_000
_WITHOUT_MODES = "Use `stability` for the rightmost roots, and `scan` for where they cross."
_NO_RUNS = unless_discretised([KERNEL_WITH_ORIGIN])
_SMALL: dict[str, Any] = {
    "model": {
        "equations": {"u": "0.1*lap(u) + r*u*(1 - u(t - tau)) - u*v/2", "v": "lap(v) - div(v*grad(u))/2 + v*(u - v)"},
        "parameters": {"r": 1, "tau": 2},
        "domain": {"length": "pi"},
    }
}
_HELD_RUN = {
    "model": {"equations": {"u": "lap(u) + u*(2 - u)"}, "boundary": {"u": "dirichlet"}, "domain": {"length": 3}},
    "t_end": 1,
    "frames": 3,
}
_SQUARE_RUN = {"model": _SMALL["model"] | {"domain": {"length": 3, "width": 3}}, "t_end": 0.1, "probes": [[1, 1]]}
_INSTANT_RUNS = [
    {"model": {"equations": {"u": "lap(u) - v", "v": "0 = u - v"}, "domain": domain}, "t_end": 0.1, "frames": 3}
    for domain in ({"length": 3}, {"length": 3, "periodic": True}, {"length": 3, "width": 3})
]
_MEMORIES = [
    {"model": {"equations": {"u": f"u*(1 - integral({kernel}*u(t - s), s, {ages}))"}}}
    for kernel, ages in (("s^1.5*exp(-s)", "0, inf"), ("exp(-s)", "0.5, 2"))
]
_DELAYED_PROFILE = {
    "model": {"equations": {"u": "lap(u) + u*(2 - u(t - 1))"}, "boundary": {"u": "dirichlet"}, "domain": {"length": 3}}
}
_RATES, _DELAYS = {"name": "r", "from": 1, "to": 1.6}, {"name": "tau", "from": 0, "to": 3.5}
_PLANE = {"x": _RATES | {"points": 8}, "y": _DELAYS | {"points": 8}}
_PITCHFORK: dict[str, Any] = {
    "model": {"equations": {"u": "(r - tau)*u - u^3"}, "parameters": {"r": 1, "tau": 1}},
    "equilibrium": {"u": 0},
}

EQUILIBRIA = Analysis(
    "equilibria",
    "Every constant steady state or steady profile with no negative density.",
    EquilibriaRequest,
    EquilibriaResult,
    by_path(modal=find_equilibria, discretised=find_profiles, refuses=unless_discretised(STEADY)),
    figures.EQUILIBRIA_VIEWS,
    warm_up=[_SMALL],
)
STABILITY = Analysis(
    "stability",
    "The verdict over all modes, the number of unstable roots, and the rightmost roots.",
    StabilityRequest,
    StabilityResult,
    by_path(
        modal=assess_stability, discretised=assess_profile, held=held_stability, refuses=unless_discretised(LINEAR)
    ),
    figures.STABILITY_VIEWS,
    warm_up=[_SMALL, _DELAYED_PROFILE, *_MEMORIES],
)
DISPERSION = Analysis(
    "dispersion",
    "Growth rate and frequency against the continuous wave number.",
    DispersionRequest,
    DispersionResult,
    by_path(modal=dispersion_curve, held=held_dispersion, instead=_WITHOUT_MODES),
    figures.DISPERSION_VIEWS,
    warm_up=[_SMALL],
)
CHARACTERISTIC = Analysis(
    "characteristic",
    "The characteristic equation, typeset, with its coefficients.",
    CharacteristicRequest,
    CharacteristicResult,
    by_path(modal=characteristic_equation, held=characteristic_equation, instead=_WITHOUT_MODES),
    figures.CHARACTERISTIC_VIEWS,
)
CROSSINGS = Analysis(
    "crossings",
    "The frequencies at which one or two delays can put a root on the imaginary axis.",
    CrossingsRequest,
    CrossingsResult,
    by_path(modal=crossing_set, held=crossing_set, instead="Use `scan` for the critical values of one delay."),
    figures.CROSSINGS_VIEWS,
    warm_up=[_SMALL | {"delays": ["tau"]}],
)
SCAN = Analysis(
    "scan",
    "Every bifurcation of the steady state along one parameter, with its normal form.",
    ScanRequest,
    ScanResult,
    by_path(modal=scan_with_normal_forms, discretised=profile_scan, held=held_scan, refuses=unless_discretised(LINEAR)),
    figures.SCAN_VIEWS,
    warm_up=[_SMALL | {"vary": _DELAYS}],
)
LOCATE = Analysis(
    "locate",
    "The parameters at which several modes are critical at once.",
    LocateRequest,
    LocateResult,
    by_path(
        modal=or_special_point(locate_point),
        held=or_special_point(held_location),
        discretised=any_profile_location,
        refuses=[*unless_discretised(LINEAR), NONLINEAR_MEMORY],
    ),
    figures.LOCATE_VIEWS,
    warm_up=[_SMALL | {"conditions": [{"type": "hopf", "mode": 0}], "free": ["tau"]}],
)
MAP = Analysis(
    "map",
    "Stability in the plane of two parameters, with exact curves and the points where they meet.",
    MapRequest,
    MapResult,
    by_path(
        modal=with_branch_curves(map_with_normal_forms),
        held=with_branch_curves(held_map),
        discretised=with_branch_curves(profile_map),
        refuses=[*unless_discretised(LINEAR), NONLINEAR_MEMORY],
    ),
    figures.MAP_VIEWS,
    is_long=lambda request: request.follows_branches or request.x.points * request.y.points > _QUICK_CELLS,
    warm_up=[_SMALL | _PLANE, _PITCHFORK | _PLANE],
)
PLANFORMS = Analysis(
    "planforms",
    "The amplitude equations at each Turing onset of the plane, and where stripes, spots and holes are stable.",
    PlanformsRequest,
    PlanformsResult,
    by_path(modal=predict_planforms, instead=_WITHOUT_MODES, refuses=[ADVECTION]),
    figures.PLANFORMS_VIEWS,
)
SIMULATION = Analysis(
    "simulation",
    "The solution in space and time, and what it settles on.",
    SimulationRequest,
    SimulationResult,
    by_path(modal=verified_simulation, discretised=verified_simulation, refuses=_NO_RUNS, forced=verified_simulation),
    figures.SIMULATION_VIEWS,
    is_long=lambda request: True,
    warm_up=[_SMALL | {"t_end": 1, "frames": 3}, _SQUARE_RUN, _HELD_RUN, *_INSTANT_RUNS],
)
ATLAS = Analysis(
    "atlas",
    "What runs from several starts settle on, over a grid of parameter values.",
    AtlasRequest,
    AtlasResult,
    by_path(modal=outcome_atlas, discretised=outcome_atlas, refuses=_NO_RUNS, forced=outcome_atlas),
    figures.ATLAS_VIEWS,
    is_long=lambda request: True,
)
DIAGRAM = Analysis(
    "diagram",
    "Branches of steady patterns and periodic orbits along one parameter, with their stability.",
    DiagramRequest,
    DiagramResult,
    by_path(
        modal=bifurcation_diagram,
        discretised=profile_diagram,
        forced=forced_diagram,
        refuses=[*unless_discretised(LINEAR), NONLINEAR_MEMORY],
    ),
    figures.DIAGRAM_VIEWS,
    is_long=lambda request: True,
    warm_up=[
        {"model": {"equations": {"u": "r*u*(1 - u(t - 1))"}, "parameters": {"r": 1}}, "vary": _RATES},
        {
            "model": {
                "equations": {"u": "1 - (r + 1.4)*u + u^2*v", "v": "(r + 0.4)*u - u^2*v"},
                "parameters": {"r": 1},
            },
            "vary": _RATES,
        },
        {
            "model": {"equations": {"u": "(r - 1.58)*u - v - u^3", "v": "u", "w": "u^2 - w"}, "parameters": {"r": 1}},
            "equilibrium": {"u": 0, "v": 0, "w": 0},
            "vary": _RATES,
        },
    ],
)
SWEEP = Analysis(
    "sweep",
    "The orbit diagram along one parameter, with the largest Lyapunov exponent and the outcome at each value.",
    SweepRequest,
    SweepResult,
    by_path(modal=parameter_sweep, discretised=parameter_sweep, refuses=_NO_RUNS, forced=parameter_sweep),
    figures.SWEEP_VIEWS,
    is_long=lambda request: True,
)
PHASE_PLANE = Analysis(
    "phase_plane",
    "The nullclines, flow, states, manifolds and cycles of the kinetics of two species.",
    PhasePlaneRequest,
    PhasePlaneResult,
    by_path(modal=phase_portrait, discretised=phase_portrait, refuses=[NOT_TWO_SPECIES, HABITATS]),
    figures.PHASE_PLANE_VIEWS,
    warm_up=[_SMALL],
)

_TABLE: list[Analysis[Any]] = [
    EQUILIBRIA,
    STABILITY,
    DISPERSION,
    CHARACTERISTIC,
    CROSSINGS,
    SCAN,
    LOCATE,
    MAP,
    PLANFORMS,
    SIMULATION,
    ATLAS,
    DIAGRAM,
    SWEEP,
    PHASE_PLANE,
]
ANALYSES = {analysis.name: analysis for analysis in _TABLE}


def warm_up(work: Work) -> None:
    """Compile every kernel in this process, or load it from the cache."""
    for i, analysis in enumerate(_TABLE):
        work.report(i / len(_TABLE), analysis.name)
        for body in analysis.warm_up:
            analysis.function(analysis.request.model_validate(body), Work())
