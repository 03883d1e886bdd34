"""Figures and tables of results: one `Views` for each analysis."""

from hopfscope.figures import diagram, memory, phase_plane, planforms, point, profiles, scan, sweep
from hopfscope.figures.map.figure import draw_map
from hopfscope.figures.map.unfolding import draw_unfolding, unfolded_points
from hopfscope.figures.options import FigureOptions
from hopfscope.figures.simulation import fields, power_spectrum, series, snapshots
from hopfscope.figures.simulation.animation import animation
from hopfscope.figures.simulation.atlas import draw_atlas
from hopfscope.figures.simulation.reel import is_planar
from hopfscope.figures.tables import branch_curves as branch_curve_tables
from hopfscope.figures.tables import linear as linear_tables
from hopfscope.figures.tables import nonlinear as nonlinear_tables
from hopfscope.figures.tables import point as point_tables
from hopfscope.figures.views import Export, FigureView, TableView, Views

__all__ = [
    "ATLAS_VIEWS",
    "CHARACTERISTIC_VIEWS",
    "CROSSINGS_VIEWS",
    "DIAGRAM_VIEWS",
    "DISPERSION_VIEWS",
    "EQUILIBRIA_VIEWS",
    "LOCATE_VIEWS",
    "MAP_VIEWS",
    "PHASE_PLANE_VIEWS",
    "PLANFORMS_VIEWS",
    "SCAN_VIEWS",
    "SIMULATION_VIEWS",
    "STABILITY_VIEWS",
    "SWEEP_VIEWS",
    "Export",
    "FigureOptions",
    "Views",
]

_CONVERGED = "Newton's method run to convergence"
_PROFILES = FigureView("profiles", profiles.draw_listed_profiles, profiles.has_listed_profiles)
_PROFILE_TABLE = TableView("profiles", profiles.listed_profile_table, profiles.has_listed_profiles, printable=False)

EQUILIBRIA_VIEWS = Views(
    "equilibria",
    [_PROFILES, FigureView("states", point.draw_states)],
    [TableView("states", point_tables.states), _PROFILE_TABLE],
    lambda request, result: {"states": _CONVERGED},
)
STABILITY_VIEWS = Views(
    "stability",
    [
        FigureView("roots", point.draw_roots),
        _PROFILES,
        FigureView("eigenfunction", profiles.draw_leading_eigenfunction, profiles.has_leading_eigenfunction),
    ],
    [
        TableView("roots", point_tables.roots),
        TableView("states", point_tables.states),
        _PROFILE_TABLE,
        TableView("eigenfunction", profiles.leading_eigenfunction_table, profiles.has_leading_eigenfunction, False),
    ],
    lambda request, result: {
        "roots": 1e-6 if result.profile else 1e-8,
        "estimated error": max((mode.error for mode in result.modes), default=0.0),
    },
)
DISPERSION_VIEWS = Views(
    "dispersion",
    [FigureView("dispersion", point.draw_dispersion)],
    [
        TableView("relation", point_tables.dispersion_relation, printable=False),
        TableView("modes", point_tables.dispersion_modes),
    ],
    lambda request, result: {"roots": 1e-8},
)
CHARACTERISTIC_VIEWS = Views(
    "characteristic",
    [FigureView("kernels", memory.draw_kernels, lambda result: bool(result.kernels))],
    [
        TableView("coefficients", point_tables.characteristic_coefficients),
        TableView("kernels", point_tables.kernel_curves, lambda result: bool(result.kernels), printable=False),
    ],
    lambda request, result: {"state": _CONVERGED, "derivatives": "exact"},
)
CROSSINGS_VIEWS = Views(
    "crossings",
    [FigureView("crossings", point.draw_crossings)],
    [TableView("crossings", point_tables.crossing_frequencies)],
    lambda request, result: {"frequencies": 1e-7},
)
LOCATE_VIEWS = Views(
    "locate", [], [TableView("point", point_tables.located)], lambda request, result: {"values": _CONVERGED}
)
SCAN_VIEWS = Views(
    "scan",
    [
        FigureView("growth", scan.draw_growth, lambda result: bool(result.growth)),
        FigureView("states", scan.draw_followed_state),
        FigureView("switching", scan.draw_switching, lambda result: bool(result.switching)),
        FigureView("eigenfunction", profiles.draw_critical_eigenfunction, profiles.has_critical_profiles),
        FigureView("profiles", profiles.draw_critical_profile, profiles.has_critical_profiles),
    ],
    [
        TableView("bifurcations", linear_tables.bifurcations),
        TableView("intervals", linear_tables.stable_intervals),
        TableView("states", linear_tables.followed_state, printable=False),
        TableView("growth", linear_tables.growth, lambda result: bool(result.growth), printable=False),
        TableView("switching", linear_tables.switching, lambda result: bool(result.switching), printable=False),
        TableView("eigenfunction", profiles.critical_eigenfunction_table, profiles.has_critical_profiles, False),
        TableView("profiles", profiles.critical_profile_table, profiles.has_critical_profiles, printable=False),
    ],
    lambda request, result: {"values": 1e-6 if profiles.has_critical_profiles(result) else 1e-7},
)
MAP_VIEWS = Views(
    "map",
    [
        FigureView("map", draw_map),
        FigureView("unfolding", draw_unfolding, lambda result: bool(unfolded_points(result))),
    ],
    [
        TableView("curves", linear_tables.curves, lambda result: bool(result.curves), printable=False),
        TableView("cells", linear_tables.cells, printable=False),
        TableView("points", linear_tables.meeting_points),
        TableView("special", linear_tables.special_points, lambda result: bool(result.special_points)),
        TableView(
            "coexisting", linear_tables.coexisting, lambda result: bool(result.coexisting_curves), printable=False
        ),
        TableView(
            "branch_curves", branch_curve_tables.vertex_table, branch_curve_tables.has_branch_curves, printable=False
        ),
        TableView("branch_curve_ends", branch_curve_tables.end_table, branch_curve_tables.has_branch_curves),
        TableView("bistable", branch_curve_tables.region_table, lambda result: bool(result.bistable_regions), False),
    ],
    lambda request, result: (
        {"curves, of the map's size": 5e-4, "points, of the map's size": 1e-6}
        | ({"branch curves, of the map's size": 1e-3} if result.branch_curves else {})
    ),
)
PLANFORMS_VIEWS = Views(
    "planforms",
    [FigureView("amplitudes", planforms.draw_amplitudes)],
    [
        TableView("onsets", planforms.onset_table),
        TableView("ranges", planforms.range_table),
        TableView("branches", planforms.branch_table, printable=False),
    ],
    lambda request, result: {"values": 1e-7},
)
SIMULATION_VIEWS = Views(
    "simulation",
    [
        FigureView("heatmap", fields.draw_heatmaps, fields.is_along_a_line),
        FigureView("surface", fields.draw_surface, fields.is_along_a_line),
        FigureView("profile", fields.draw_profile, fields.is_along_a_line),
        FigureView("field", snapshots.draw_field, is_planar),
        FigureView("snapshots", snapshots.draw_snapshots, is_planar),
        FigureView("spectrum", power_spectrum.draw_power_spectrum, is_planar),
        FigureView("series", series.draw_series),
        FigureView("phase", series.draw_phase),
        FigureView("modes", series.draw_modes, fields.has_space),
        FigureView("probes", series.draw_probes, lambda result: bool(result.probes)),
    ],
    [
        TableView("values", nonlinear_tables.values, printable=False),
        TableView("detail", nonlinear_tables.detail, lambda result: result.detail is not None, printable=False),
        TableView("amplitudes", nonlinear_tables.amplitudes, fields.has_space, printable=False),
        TableView("pattern", nonlinear_tables.pattern),
        TableView("probes", nonlinear_tables.probes, lambda result: result.probes is not None, printable=False),
    ],
    lambda request, result: result.resolution.model_dump(exclude_none=True),
    animation,
)
ATLAS_VIEWS = Views(
    "atlas",
    [FigureView("atlas", draw_atlas)],
    [TableView("outcomes", nonlinear_tables.outcomes)],
    lambda request, result: {"tolerance": request.tolerance or "a simulation's default"},
)
DIAGRAM_VIEWS = Views(
    "diagram",
    [
        FigureView("diagram", diagram.draw_diagram),
        FigureView("solution", diagram.draw_solution, diagram.has_solutions),
        FigureView("multipliers", diagram.draw_multipliers, diagram.has_solutions),
    ],
    [TableView("branches", nonlinear_tables.branches, printable=False), TableView("events", nonlinear_tables.events)],
    lambda request, result: {"tolerance": request.tolerance},
)
SWEEP_VIEWS = Views(
    "sweep",
    [FigureView("orbits", sweep.draw_orbit_diagram)],
    [TableView("maxima", sweep.maxima_table, printable=False), TableView("outcomes", sweep.outcome_table)],
    lambda request, result: {"tolerance": request.tolerance},
)
PHASE_PLANE_VIEWS = Views(
    "phase_plane",
    [FigureView("portrait", phase_plane.draw_phase_plane)],
    [
        TableView("states", phase_plane.planar_state_table),
        TableView("cycles", phase_plane.planar_cycle_table, lambda result: bool(result.cycles)),
        TableView("curves", phase_plane.planar_curve_table, printable=False),
        TableView("flow", phase_plane.flow_table, printable=False),
    ],
    lambda request, result: {"states": _CONVERGED, "periods": 1e-6},
)
