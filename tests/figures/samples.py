"""Small answers of every analysis, computed once, and ways to read a figure back."""

from base64 import b64decode
from functools import cache

import numpy as np

from hopfscope.core.work import Work
from hopfscope.figures import FigureOptions
from hopfscope.registry import ANALYSES

HOSTILE = '=1+1;@x <a href="//h">%{x}</a> $\\end{table}\n#&_^'


def span(name, start, end, **more):
    return {"name": name, "from": start, "to": end, **more}


NAMED_LIKE_COLUMNS = {
    "title": HOSTILE,
    "source": HOSTILE,
    "equations": {"mode": "-omega*mode(t - τ₁)*(1 + mode)"},
    "parameters": {"omega": {"value": 1, "label": HOSTILE[:32]}, "τ₁": 1},
}
COSINE = {"u": "u_star + 0.01*cos(2x)", "v": "v_star + 0.01*cos(2x)"}
TURING = {"a": 0.4902, "r0": 0.5, "c": 1, "b1": 1, "b2": 0.9804, "m1": 0.6, "tau": 0, "d_v": 0.2, "d_u": 0.02}
HEAT = {"equations": {"u": "lap(u)"}, "domain": {"length": "pi"}}
SQUARE = {"equations": {"u": "lap(u) + p*u - u^3"}, "parameters": {"p": 1}, "domain": {"length": "pi", "width": "pi"}}


def filmed(equation, domain, initial, **more):
    model = {"equations": {"u": equation}, "domain": domain}
    return "simulation", {"model": model, "initial": {"u": initial}, "t_end": 1, "film": 21, **more}


PATCH = {
    "equations": {"u": "lap(u) + 3*u*(1 - u(t - tau))"},
    "boundary": {"u": "u = 0"},
    "parameters": {"tau": 0.5},
    "domain": {"length": "pi"},
}
CUSP = {"equations": {"u": "p + u - u^3"}, "parameters": {"p": 0}}
SAMPLES = {
    "profiles": ("equilibria", {"model": PATCH}),
    "roots of a profile": ("stability", {"model": PATCH}),
    "scan of a profile": ("scan", {"model": PATCH, "vary": span("tau", 0.5, 1)}),
    "states": ("equilibria", {"model": "hunting-cooperation", "parameters": {"gamma": 0.7, "alpha": 0.2}}),
    "roots": ("stability", {"model": "predator-taxis"}),
    "ill-posed roots": ("stability", {"model": "two-delays", "parameters": {"d12": -4}}),
    "dispersion": ("dispersion", {"model": "predator-taxis", "points": 40}),
    "characteristic": ("characteristic", {"model": "two-delays"}),
    "memory kernel": ("characteristic", {"model": "distributed-delay"}),
    "one delay": ("crossings", {"model": "predator-taxis", "delays": ["tau"]}),
    "two delays": ("crossings", {"model": "two-delays", "delays": ["tau1", "tau2"]}),
    "no crossing": ("crossings", {"model": "mackey-glass", "parameters": {"n": 3}, "delays": ["tau"]}),
    "locate": ("locate", {"model": "hutchinson", "conditions": [{"type": "hopf"}], "free": ["tau"]}),
    "scan": ("scan", {"model": "predator-taxis", "vary": span("tau", 0, 1)}),
    "empty scan": ("scan", {"model": "hutchinson", "vary": span("K", 0.1, 10, scale="log")}),
    "hostile scan": ("scan", {"model": NAMED_LIKE_COLUMNS, "equilibrium": {"mode": 0}, "vary": span("omega", 1, 2)}),
    "map": (
        "map",
        {"model": "predator-taxis", "x": span("alpha", 0, 3, points=41), "y": span("tau", 0, 1.2, points=31)},
    ),
    "extinction map": (
        "map",
        {"model": "maturation-delay", "x": span("c", 0.2, 2, points=30), "y": span("tau", 0, 3.5, points=30)},
    ),
    "log map": (
        "map",
        {"model": "hutchinson", "x": span("r", 0.1, 10, points=21, scale="log"), "y": span("τ", 0.1, 3, points=21)},
    ),
    "neutral curve": (
        "map",
        {"model": "brusselator", "x": span("wavenumber", 0, 2, points=20), "y": span("B", 2, 6, points=20)},
    ),
    "planforms": ("planforms", {"model": "brusselator", "vary": span("B", 2, 6)}),
    "no onset": ("planforms", {"model": "brusselator", "vary": span("B", 1, 2)}),
    "run": ("simulation", {"model": "predator-taxis", "initial": COSINE, "t_end": 20}),
    "heat": ("simulation", {"model": HEAT, "initial": {"u": "1 + cos(x)"}, "t_end": 1, "frames": 11}),
    "rectangle": filmed(
        "lap(u)/10 + 1 - u", {"length": 2, "width": 1}, "1 + 0.5*cos(pi*x)*cos(pi*y)", probes=[[0, 0], [1, 0]]
    ),
    "disk": filmed("lap(u)/10 + 1 - u", {"radius": 1}, "1 + 0.2*(x + y)*(3 - x^2 - y^2)"),
    "torus": filmed(
        "lap(u)/5 + u - u^3",
        {"length": 4, "width": 3, "periodic": True},
        "0.3*sin(pi*x/2 + 2*pi*y/3)",
        equilibrium={"u": 0},
    ),
    "cycling plane": filmed(
        "lap(u) + 2*u*(1 - u(t - 1))", {"length": 1, "width": 1}, "0.5", t_end=120, film=49, tolerance=0.01
    ),
    "long run": ("simulation", {"model": "hutchinson", "initial": {"N": "0.5"}, "t_end": 400, "frames": 41}),
    "blow-up": ("simulation", {"model": {"equations": {"u": "u^2"}}, "initial": {"u": "1"}, "t_end": 2}),
    "atlas": (
        "atlas",
        {"model": "hutchinson", "x": span("r", 0.3, 1, points=3), "y": span("tau", 1, 2, points=2), "t_end": 400},
    ),
    "atlas of a point": ("atlas", {"model": "hutchinson", "t_end": 400}),
    "sweep": ("sweep", {"model": "mackey-glass", "vary": span("n", 4, 10, points=3)}),
    "hysteresis": ("sweep", {"model": CUSP, "vary": span("p", -0.6, 0.6, points=5), "direction": "both"}),
    "phase plane": ("phase_plane", {"model": "hunting-cooperation", "starts": [{"u": 1, "v": 1}]}),
    "plane without states": ("phase_plane", {"model": {"equations": {"mode": "1", "kind": "mode"}}}),
    "cycles": ("diagram", {"model": "hutchinson", "vary": span("tau", 1, 1.8)}),
    "patterns": ("diagram", {"model": "predator-taxis", "parameters": TURING, "vary": span("alpha", 0.1, 0.2)}),
    "cycles about a profile": ("diagram", {"model": PATCH, "vary": span("tau", 0.7, 0.85)}),
    "planar patterns": ("diagram", {"model": SQUARE, "equilibrium": {"u": 0}, "vary": span("p", 0.9, 1.2)}),
}


@cache
def solved(name):
    """The views, the request, and the result as it comes back from a store."""
    analysis, body = ANALYSES[SAMPLES[name][0]], SAMPLES[name][1]
    request = analysis.request.model_validate(body)
    result = analysis.function(request, Work())
    return analysis.views, request, analysis.result.model_validate_json(result.model_dump_json())


def figure(sample, name=None, changes=None, **options):
    views, request, result = solved(sample)
    return views.figure(name, request, result.model_copy(update=changes), FigureOptions(**options))


def traces(figure, kind):
    return [trace for trace in figure["data"] if trace["meta"]["kind"] == kind]


def legend(figure):
    return [trace["name"] for trace in figure["data"] if trace["showlegend"]]


def remarks(figure):
    return " ".join(annotation["text"] for annotation in figure["layout"]["annotations"])


def array(data):
    if not isinstance(data, dict):
        return np.array(data)
    values = np.frombuffer(b64decode(data["bdata"]), "<" + data["dtype"])
    return values.reshape([int(size) for size in data["shape"].split(",")]) if "shape" in data else values
