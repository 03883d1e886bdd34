"""The discretised path: steady profiles on an interval or a ring, their roots, bifurcations and normal forms.

Everything here is dimensionless. The modules build on one another in this order, where system.py, collocation.py and
steady.py are in discretisation/chebyshev:

    system = ProfileSystem(problem, varied)           system.py: what holds for all values of the varied parameters
    choice = ProfileChoice(system, values, work)      choice.py, search.py: `chosen()` is a resolved `SteadyProfile`
    collocation = Collocation(system, values, mesh)   collocation.py: residual, matrices by delay, multilinear forms
    profile = solve_profile(collocation, guess)       steady.py: Newton's method on one mesh; `resolved_profile`
    linear = LinearisedProfile(profile)               linearised.py: its `pencil` is Δ(λ), see roots/pencil.py
    spectrum = profile_spectrum(profile, 3, work)     spectrum.py: the count and the rightmost roots, on a mesh for them
    curve = ProfileCurve(system, span)                curve.py: the `ContinuationProblem` along one parameter
    branch = follow_profile(curve, node, work)        branch.py, events.py: the counts and the bifurcations along it
    node = departure(curve, event, half)              departures.py: onto the other branch through a branch point
    form = profile_form(eigenfunction, work)          normal_form.py, with `eigenfunction_of(linear, root)`

collisions.py takes a curve past two breaks that meet.
orbit_discretisation.py and orbits.py serve the periodic orbits that a diagram follows from the Hopf points.

In several parameters:

    chart = ParameterChart(system, scales)            chart.py: `carry` takes a profile from place to place; washout.py
    sheets = Sheets(chart, ...)                       sheets.py: the profile that a map shows anywhere
    leads = Sounding.take(...).leads(reach)           soundings.py: the count at a place, and ways to the curves
    node = CriticalProblem(chart, work).correct(...)  critical_points.py, on defining_system.py; `critical_roots`
    curve = CurveTracer(...).trace(node)              critical_curves.py: `exact(position)` is a critical profile on it
    found = interaction(chart, state, ...)            interactions.py: the cubic terms where two roots are critical
"""
