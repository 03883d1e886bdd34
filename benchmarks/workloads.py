"""The requests that are measured."""

from benchmarks.measuring import Body


def axis(name: str, start: float, end: float, points: int = 200) -> Body:
    return {"name": name, "from": start, "to": end, "points": points}


def food_chain(species: int) -> Body:
    """A chain in which each predator follows its prey's gradient and breeds after a delay. Its state is (1, …, 1)."""
    equations = {}
    for i in range(1, species + 1):
        terms = [f"{0.02 * i:.2f}*lap(u{i})", f"u{i}*{1 if i == 1 else 0.3}*(1 - u{i})"]
        if i < species:
            terms.append(f"u{i}*(1 - u{i + 1})")
        if i > 1:
            terms += [f"u{i}*(2*u{i - 1}(t - tau)/(1 + u{i - 1}(t - tau)) - 1)", f"-chi*div(u{i}*grad(u{i - 1}))"]
        equations[f"u{i}"] = " + ".join(terms)
    return {"equations": equations, "parameters": {"chi": 0.3, "tau": 2}, "domain": {"length": "pi"}}


def resized(body: Body, points: int) -> Body:
    return body | {side: body[side] | {"points": points} for side in "xy"}


PREDATOR_TAXIS_MAP: Body = {"model": "predator-taxis", "x": axis("alpha", 0, 3), "y": axis("tau", 0, 2)}
MAPS: dict[str, Body] = {
    "predator-taxis (α, τ)": PREDATOR_TAXIS_MAP,
    "two-delays (τ₁, τ₂)": {"model": "two-delays", "x": axis("tau1", 0, 20), "y": axis("tau2", 0, 12)},
    "maturation-delay (c, τ)": {"model": "maturation-delay", "x": axis("c", 0.2, 2), "y": axis("tau", 0, 3.5)},
    "typed three-species chain (χ, τ)": {"model": food_chain(3), "x": axis("chi", 0, 1), "y": axis("tau", 0, 6)},
}
PROFILE_MAPS: dict[str, Body] = {
    "a hostile patch (r, τ)": {
        "model": {
            "equations": {"u": "d*lap(u) + r*u*(1 - u(t - tau))"},
            "boundary": {"u": "u = 0"},
            "parameters": {"d": 1, "r": 3, "tau": 0.5},
            "domain": {"length": "pi"},
        },
        "x": axis("r", 1.5, 4, 100),
        "y": axis("tau", 0.1, 3, 100),
    },
    "a river (q, τ)": {
        "model": {
            "equations": {"u": "d*u_xx - q*u_x + u*(r - u(t - tau))"},
            "boundary": {"u": {"left": "d*u_x - q*u = 0", "right": "u_x = 0"}},
            "parameters": {"d": 0.3, "q": 0.6, "r": 1.5, "tau": 1},
            "domain": {"length": 3},
        },
        "x": axis("q", 0, 0.8, 100),
        "y": axis("tau", 0.2, 2.5, 100),
    },
}
RUNS: dict[str, Body] = {
    "predator-taxis to t = 300": {
        "model": "predator-taxis",
        "initial": {"u": "u_star + 0.01*cos(2*x)", "v": "v_star + 0.01*cos(2*x)"},
        "t_end": 300,
    },
    "two-delays to t = 50": {
        "model": "two-delays",
        "parameters": {"tau1": 2.2},
        "initial": {"u": "u_star + 0.2*cos(0.5*x)", "v": "v_star - 0.2*cos(0.5*x)"},
        "t_end": 50,
    },
}
ATLAS: Body = {"model": "predator-taxis", "x": axis("alpha", 0.4, 1, 6), "y": axis("tau", 0.7, 0.95, 6), "t_end": 600}
