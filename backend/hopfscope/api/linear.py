"""The linear analyses of a steady state."""

from __future__ import annotations

from collections.abc import Sequence

from hopfscope import registry
from hopfscope.analyses.characteristic import CharacteristicResult
from hopfscope.analyses.crossings import CrossingsResult
from hopfscope.analyses.dispersion import DispersionResult
from hopfscope.analyses.equilibria import EquilibriaResult
from hopfscope.analyses.locate.schema import Condition, LocateResult
from hopfscope.analyses.map.schema import MapResult
from hopfscope.analyses.scan.schema import ScanResult
from hopfscope.api.arguments import AxisLike, Fields, Integer, ModelLike, RangeLike, Real, Values
from hopfscope.api.calling import refusing, run
from hopfscope.branches.curves.records import FollowedEvent
from hopfscope.spectrum.records import StabilityResult


@refusing
def equilibria(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
) -> EquilibriaResult:
    """Every constant steady state with no negative density.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used.

    Returns:
        `equilibria`, each with its `state` and whether it is the one `chosen` by the other analyses; the `densities`;
        and the `conserved` quantities.
    """
    return run(registry.EQUILIBRIA, locals())


@refusing
def stability(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    modes: Integer = 2,
    roots: Integer = 4,
) -> StabilityResult:
    """The verdict over all modes, the number of unstable roots, and the rightmost roots.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used.
        modes: List at least the modes up to this one. Every unstable mode is listed anyway.
        roots: List this many roots of a mode, and more if more are unstable.

    Returns:
        The `state`, its `verdict` and `unstable_roots`, the `leading` root of all, and the roots of the `modes`.
    """
    return run(registry.STABILITY, locals())


@refusing
def dispersion(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    up_to: Real | None = None,
    points: Integer = 200,
) -> DispersionResult:
    """Growth rate and frequency against the continuous wave number.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used.
        up_to: The largest wave number; by default past all that grow.
        points: How many wave numbers.

    Returns:
        The arrays `wavenumber`, `growth` and `frequency`, the domain's `modes`, and the `unstable_bands`.
    """
    return run(registry.DISPERSION, locals())


@refusing
def characteristic(
    model: ModelLike, *, parameters: Values | None = None, equilibrium: Values | None = None, modes: Integer = 3
) -> CharacteristicResult:
    """The characteristic equation, typeset, with its coefficients.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used.
        modes: Write out the equation of each mode up to this one.

    Returns:
        The equation as `latex` and as `terms`, the `matrices` of the linearisation, and the equations of the `modes`.
    """
    return run(registry.CHARACTERISTIC, locals())


@refusing
def crossings(
    model: ModelLike, *, parameters: Values | None = None, equilibrium: Values | None = None, delays: Sequence[str]
) -> CrossingsResult:
    """The frequencies at which one or two delays can put a root on the imaginary axis.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used.
        delays: One or two parameters that are delays, as in `["tau"]`.

    Returns:
        The `frequencies` and `critical_delays` of each of the `modes`, and whether the state is
        `stable_for_all_delays`.
    """
    return run(registry.CROSSINGS, locals())


@refusing
def scan(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    vary: RangeLike,
    normal_forms: bool = True,
    graphs: bool = True,
) -> ScanResult:
    """Every bifurcation of the steady state along one parameter, with its normal form.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used, and followed.
        vary: The parameter and its range: `("tau", 0, 2)`, or `("tau", 0.1, 10, "log")`. It may run downward.
        normal_forms: Attach the normal form to each Hopf and Turing point.
        graphs: Also give `growth` and `switching`, which are only for drawing.

    Returns:
        The `bifurcations` by rising value, the `stable_intervals`, and the `branch` of states that was followed.
    """
    return run(registry.SCAN, locals())


@refusing
def locate(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    conditions: Sequence[Fields | Condition],
    free: Sequence[str],
) -> LocateResult:
    """The parameters at which several modes are critical at once, found from the given values.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used, and followed.
        conditions: The critical modes, as in `[{"type": "hopf", "mode": 0}, {"type": "turing", "mode": 3}]`. A Hopf
            condition may add a rough `omega`. One may be a special point, such as `{"type": "bogdanov-takens"}`.
        free: The parameters to solve for, as many as there are conditions, and one more for a special point.

    Returns:
        The `parameters` and the `state` where all conditions hold, and the critical `roots`.
    """
    return run(registry.LOCATE, locals())


@refusing
def map(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    x: AxisLike,
    y: AxisLike,
    curves: bool = True,
    normal_forms: bool = True,
    branch_curves: bool = False,
    follow: Sequence[Fields | FollowedEvent] | None = None,
) -> MapResult:
    """Stability in the plane of two parameters, with exact curves and the points where they meet.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used, and followed.
        x: A parameter, its range and its points: `("tau", 0, 2)` for 200 points, `("tau", 0, 2, 50)`, or `("tau", 0.1,
            10, 50, "log")`. The name `wavenumber` gives the neutral curve.
        y: The upright axis, in the same form.
        curves: False gives the cells alone, which is quicker.
        normal_forms: Attach criticality to the boundary, and normal forms to the points; and find the special
            points and the curves of coexisting states.
        branch_curves: Also follow the folds, period doublings, torus points and homoclinic loops of cycles and
            patterns, and find the `bistable_regions`. That takes seconds to minutes.
        follow: Events of diagrams to follow in the plane, each as in `{"type": "fold", "vary": ("tau", 0, 2),
            "value": 0.6, "parameters": {"alpha": 1.2}}`.

    Returns:
        `verdict[j, i]`, an index into `verdicts` for (`x[i]`, `y[j]`); the `curves`; the `points` where they meet;
        and the `special_points`, such as cusps.
    """
    return run(registry.MAP, locals())
