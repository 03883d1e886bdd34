"""Whole systems as papers and programs print them become the model that one would have typed."""

import pytest

from hopfscope.core.errors import Refusal
from hopfscope.expressions.spelling import canonical_name
from hopfscope.models.describe import CheckRequest, check
from hopfscope.models.file import ModelFile, read_model, read_model_file
from hopfscope.models.request import ModelRequest
from tests.support.readings import rates_of

ARXIV = r"""
\begin{equation}\label{eq:model}
\left\{
\begin{array}{ll}
\dfrac{\partial u}{\partial t} = d_1\Delta u + ru\left(1-\dfrac{u}{K}\right)
   - \dfrac{\beta uv}{1+hu}, & x\in\Omega,\ t>0,\\[2mm]
\dfrac{\partial v}{\partial t} = d_2\Delta v - \chi\nabla\cdot(v\nabla u) - mv \\ % the predator
  \qquad + e^{-\delta\tau}\dfrac{\beta u(x,t-\tau)v(x,t-\tau)}{1+hu(x,t-\tau)}, & x\in\Omega,\ t>0,\\
\dfrac{\partial u}{\partial \nu}=\dfrac{\partial v}{\partial \nu}=0, & x\in\partial\Omega,\ t>0,\\
u(x,\theta)=u_0(x,\theta)\geq 0,\ v(x,\theta)=v_0(x,\theta)\ge0, & x\in\bar\Omega,\ \theta\in[-\tau,0],
\end{array}
\right.
\end{equation}
where $\Omega=(0,\ell\pi)$. We take $d_1=0.1$, $d_2 = 0.2$, $r=K=2$, $\beta=\frac{3}{2}$, $h=0.5$,
$\chi=1$, $m=0.3$, $\delta=10^{-2}$, $\tau=5/7$ and $\ell=3$.
"""
PREDATION = {
    "u": "0.1*lap(u) + 2*u*(1 - u/2) - 1.5*u*v/(1 + 0.5*u)",
    "v": "0.2*lap(v) - div(v*grad(u)) - 0.3*v + exp(-0.05/7)*1.5*u(t - 5/7)*v(t - 5/7)/(1 + 0.5*u(t - 5/7))",
}
BRUSSELATOR = {"u": "0.1*lap(u) + 2 - 4*u + u^2*v", "v": "lap(v) + 3*u - u^2*v"}
KINETICS = {"u": "2 - 4*u + u^2*v", "v": "3*u - u^2*v"}
SYSTEMS = {
    "an array from arXiv": (ARXIV, PREDATION, 3 * 3.141592653589793),
    "aligned, with macros": (
        r"""\newcommand{\pd}[2]{\frac{\partial #1}{\partial #2}} \def\eps{\varepsilon}
        \begin{align}
          \pd{u}{t} - \eps u_{xx} &= a - (b+1)u \nonumber\\ &\quad + u^2v, && 0<x<L,\ t>0, \label{a}\\
          \pd{v}{t} - v_{xx}
            &= bu - u^2v, && 0<x<L,\ t>0, \tag{2b}\\
          u_x(0,t) &= u_x(L,t) = v_x(0,t) = v_x(L,t) = 0, \\ u(x,0) &= \phi(x), \quad v(x,0) = \psi(x).
        \end{align}
        with $(a, b, \eps) = (2, 3, 0.1)$, $L = 5$""",
        BRUSSELATOR,
        5,
    ),
    "cases, with functions": (
        r"""\[ \begin{cases} u_t = D_u\Delta u + f(u,v) & \text{in } (0,4)\times(0,T) \\
        v_t = \Delta v + g(u,v) & \text{in } (0,4)\times(0,T)\\
        \partial_\nu u = \partial_\nu v = 0 & \text{on } \partial\Omega \end{cases} \]
        where $f(u,v) = a - (b+1)u + u^2 v$ and $g(u,v) := bu - u^2v$. Here $a = 2$, $b = 3$, $D_u = 0.1$.""",
        BRUSSELATOR,
        4,
    ),
    "a PDF": (
        "⎧\n⎨\n⎩\n𝜕𝑢\n𝜕𝑡 = 𝑑1𝛥𝑢 + 𝑎 − (𝑏 + 1)𝑢 + 𝑢²𝑣, 𝑥 ∈ (0, 2), 𝑡 > 0,\n𝜕𝑣\n𝜕𝑡 = 𝛥𝑣 + 𝑏𝑢 − 𝑢²𝑣, 𝑥 ∈ (0, 2), 𝑡 > 0,\n"
        "𝑢𝑥 = 𝑣𝑥 = 0, 𝑥 = 0, 2, 𝑡 > 0,\n(1.2)\nThe coeﬃcients are ﬁxed: 𝑑1 = 0.1, 𝑎 = 2, 𝑏 = 3.",
        BRUSSELATOR,
        2,
    ),
    "numbered lines": (
        "du/dt = a − (b + 1)u + u²v    (1a)\ndv/dt = bu − u²v    (1b)\na = 2, b = 3",
        KINETICS,
        None,
    ),
    "another letter for time": (
        r"\frac{du}{d\tau} = 2 - 4u(\tau) + u^2v, \qquad \frac{dv}{d\tau} = 3u - u^2v",
        KINETICS,
        None,
    ),
    "one line": ("u' = a - (b+1) u + u^2 v, v' = b u - u^2 v; a = 2 b = 3, u(0) = 1, v(0) = 2", KINETICS, None),
    "MATLAB": (
        "function dydt = rhs(t, y)\n  a = 2; b = 3;  % feed\n  u = y(1); v = y(2);\n"
        "  dudt = a - (b + 1).*u ...\n     + u.^2.*v;\n  dvdt = b*u - u.^2.*v;\n  dydt = [dudt; dvdt];\nend",
        KINETICS,
        None,
    ),
    "NumPy": (
        "import numpy as np\nfeed, rate_b = 2, 3\ndef rhs(t, y):\n    u, v = y\n    auto = u**2 * v  # autocatalysis\n"
        "    du = feed - (rate_b + 1)*u + auto\n    dv = rate_b*u - auto\n    return np.array([du, dv])\n",
        KINETICS,
        None,
    ),
    "entries of a vector": (
        "mu = 2;\ndydt = [y(2); mu*(1 - y(1)^2)*y(2) - y(1)];",
        {"y1": "y2", "y2": "2*(1 - y1^2)*y2 - y1"},
        None,
    ),
    "x and y as species": (
        r"\dot x = \sigma(y-x) \\ \dot y = x(\rho - z) - y \\ \dot{z} = xy-\beta z \\ \sigma=10,\ \rho=28,\ \beta=8/3",
        {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"},
        None,
    ),
    "an epidemic": (
        "S'(t) = Λ − βS(t)I(t − τ)/N − μS(t)\nI'(t) = βS(t)I(t − τ)/N − (μ + γ)I(t)\nN(t) = S(t) + I(t)\n"
        "Λ = 2μ, β = 3, μ = 0.1, γ = 0.5, τ = 2",
        {"S": "0.2 - 3*S*I(t - 2)/(S + I) - 0.1*S", "I": "3*S*I(t - 2)/(S + I) - 0.6*I"},
        None,
    ),
    "indices and factors": (
        r"\varepsilon\dot{u}_1 = u_1(1 - a_{12}u_2) \\ \epsilon u_{2,t} = \tilde{r}u_1 - u_{2}(t-\tau_1) \\"
        r"\varepsilon = 0.5, \epsilon = 0.25, a_{12} = 3, \tilde r = 5, \tau_1 = 1",
        {"u1": "2*u1*(1 - 3*u2)", "u2": "4*(5*u1 - u2(t - 1))"},
        None,
    ),
    "an integral": (
        r"u_t = d u_{xx} + u\Big(1 - \frac{1}{l\pi}\int_0^{l\pi} u(y,t-\tau)\,dy\Big), d = 0.5, l = 2, \tau = 1",
        {"u": "0.5*lap(u) + u*(1 - mean(u(t - 1)))"},
        2 * 3.141592653589793,
    ),
    "typed with words": (
        "N_t = eps N_xx + alpha N (1 - N/K_max) - mu N, x in [-1, 2]\neps = 0.1\nalpha = 2\nK_max = 4\nmu = 0.5",
        {"N": "0.1*lap(N) + 2*N*(1 - N/4) - 0.5*N"},
        3,
    ),
    "a delay as a subscript": (
        r"x' = \frac{\beta x_\tau}{1 + x_\tau^n} - \gamma x, \quad \beta = 2,\ n = 9.65,\ \gamma = 1,\ \tau = 2",
        {"x": "2*x(t - 2)/(1 + x(t - 2)^9.65) - x"},
        None,
    ),
    "a function of x, which is no coordinate": (
        r"\dot E = -E + S(2E - I) \\ \dot I = g(E + I) - I \\ S(x) = \frac{1}{1 + e^{-3(x - 1)}}, g(t) = \tanh(t)",
        {"E": "-E + 1/(1 + exp(-3*(2*E - I - 1)))", "I": "tanh(E + I) - I"},
        None,
    ),
    "names for expressions of t": (
        r"S' = -\lambda(t)S \\ I' = \lambda(t)(1 - S) \\ \lambda(t) = 2I(t - 1)/N(t), N(t) = S(t) + I(t)",
        {"S": "-2*I(t - 1)/(S + I)*S", "I": "2*I(t - 1)/(S + I)*(1 - S)"},
        None,
    ),
    "chemistry": (
        r"\frac{d[A]}{dt} = k_{-1}[B] - k_1[A] \\ d[B]/dt = k_1[A] - m_\infty[B]^2 \\ k_1 = 2, k_{-1} = 3, m_∞ = 5",
        {"A": "3*B - 2*A", "B": "2*A - 5*B^2"},
        None,
    ),
    "an upright word": (r"\dot u = \text{rate}\,u - 1, \text{rate} = 1\,500", {"u": "1500*u - 1"}, None),
    "values after colons, and a sign condition": ("u' = r u(1 - u/K)\nr > 0\nr: 2\nK: 3", {"u": "2*u*(1 - u/3)"}, None),
    "a sign on both sides of a break": (r"u' &= 2u - \\ & - 3u^2 \times \\ &\times u", {"u": "2*u - 3*u^3"}, None),
    "a returned list": (
        "def rhs(t, z, a=2):\n    u, v = z\n    return [2 - 4*u + u**2*v,  # one, two\n            3*u - u**2*v]",
        KINETICS,
        None,
    ),
    "a list with one rate in it": (
        "def rhs(y, t):\n    q, w = y\n    dw = -2*q\n    dydt = [w, dw]\n    return dydt",
        {"q": "w", "w": "-2*q"},
        None,
    ),
    "a returned array, and a helper": (
        "def hill(x):\n    return x/(1 + x)\ndef f(t, y):\n    return np.array([2*hill(y[1]), max(y[0], 0) - y[1]])",
        {"y0": "2*y1/(1 + y1)", "y1": "y0 - y1"},
        None,
    ),
    "a returned number": ("def f(t, N): return 2*N*(1 - N)", {"N": "2*N*(1 - N)"}, None),
    "a detuning": (r"\dot a = \Delta a - r^{\max}, \Delta = 2, r^{\rm max} = 3", {"a": "2*a - 3"}, None),
    "a lambda": ("f = lambda t, y: [y[1], -2*y[0]]", {"y0": "y1", "y1": "-2*y0"}, None),
    "a function handle": ("f = @(t,y) [y(2); -2*y(1)];", {"y1": "y2", "y2": "-2*y1"}, None),
    "rows with comments": ("dydt = [y(2)  % speed\n  -2*y(1) ...\n  + 1];", {"y1": "y2", "y2": "1 - 2*y1"}, None),
}
PASSED_OVER = {
    "an array from arXiv": r"`initial`: `u(x,\theta)=u_0",
    "aligned, with macros": r"`v(x,0) = \psi(x)`",
    "a PDF": "prose is not read: `The coe",
    "one line": "`initial`: `u(0) = 1`, `v(0) = 2`",
}


def typed(equations, length=None):
    return ModelFile(equations=equations, domain=length and {"length": length})


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_complete_system_warns_only_of_what_is_passed_over(name):
    text, equations, length = SYSTEMS[name]
    answer = check(CheckRequest(text=text))
    assert answer.ok and answer.pasted, answer.errors
    file = answer.description.file
    assert rates_of(file) == pytest.approx(rates_of(typed(equations, length)), rel=1e-12)
    domain = ModelRequest(model=file).problem().domain
    assert (domain.extent if domain.has_space else None) == pytest.approx(length)
    assert len(answer.warnings) == (name in PASSED_OVER), answer.warnings
    assert all(PASSED_OVER[name] in warning for warning in answer.warnings)
    assert file == read_model(text)
    assert read_model(answer.description.toml) == file.model_copy(update={"warnings": []})


@pytest.mark.parametrize(
    ("text", "names", "equations", "word"),
    [
        ("u_t = dΔu + ru(1 − u/K)", "d r K", {"u": "lap(u) + u*(1 - u)"}, "(0, pi)"),
        ("ut = Du∇2u + a − u + u2v\nvt = b − u2v", "Du a b", {"u": "lap(u) + 1 - u + u^2*v", "v": "1 - u^2*v"}, "u^2"),
        (r"\dot u = \mathrm{Da}\,e^{-\gamma u} - k_{on}u + K^*", "Da gamma kon Kstar", {"u": "exp(-u) - u + 1"}, "Da"),
        ("dN/dt = growth*N - Km*N^2, dt = 0.1", "growth Km", {"N": "N - N^2"}, "dt = 0.1"),
        ("du/dt = −ku, k = 0.5 day⁻¹", "k", {"u": "-0.5*u"}, "unit"),
        ("u' = 1 - mu, m = 2", "m", {"u": "1 - 2*u"}, "`m*u`"),
        ("u' = −ku, k = 1.5×10−3, h = 2", "k", {"u": "-0.0015*u"}, "h = 2"),
        ("du/dt = auv\n1 + u\ndv/dt = −v", "a", {"u": "u*v + u", "v": "-v"}, "fraction"),
        (r"\dot u = 1 - u \quad \text{(prey)}", "", {"u": "1 - u"}, "prose"),
        ("u' = 1 - u (total prey)\nThen", "", {"u": "1 - u"}, "prose"),
        ("u' = h - u\nh = 2 for t < 5", "h", {"u": "2 - u"}, "`t < 5`"),
        ("u' = h - u\nh = 2 for u > 3", "h", {"u": "2 - u"}, "`u > 3`"),
        ("du = h*u\nh = 2\nh = 3", "h", {"u": "2*u"}, "first value"),
        ("u' = f(2 - u) + g(u - 3)", "f g", {"u": "2 - u + u - 3"}, "`g(w) = …`"),
        (r"u_t = \Delta u - \bar u", "ubar", {"u": "lap(u) - 1"}, "mean(u)"),
        (r"\dot z = i\omega z", "i omega", {"z": "z"}, "complex"),
        ("u_t = u_{zz} - u", "uzz", {"u": "1 - u"}, "not as a derivative"),
        (r"\dot x_i = x_j - x_i", "xj", {"x_i": "1 - x_i"}, "another species"),
        (r"\dot S = \pi - S", "", {"S": "pi - S"}, "3.14159"),
        ("u' = a - u, a = 0.1–0.5", "a", {"u": "-0.4 - u"}, "range"),
        ("u' = a - d u, a = 6 d⁻¹, d = 3", "a d", {"u": "2 - 3*u"}, "not as a unit"),
        ("u_t = Δu, x ∈ (0, 1)\nv_t = Δv, x ∈ (1, 2)", "", {"u": "lap(u)", "v": "lap(v)"}, "different intervals"),
        ("du = a*u\nif t > 5:\n    a = 2", "a", {"u": "2*u"}, "`t > 5`"),
    ],
)
def test_other_names_become_parameters_and_guesses_are_told(text, names, equations, word):
    file = read_model(text)
    assert sorted(map(canonical_name, file.parameters)) == sorted(names.split())
    assert rates_of(file) == pytest.approx(rates_of(typed(equations, file.domain and 1)), rel=1e-12)
    warnings = ModelRequest(model=file).problem().model.warnings
    assert any(word in warning for warning in warnings), warnings


@pytest.mark.parametrize(
    ("line", "word"),
    [
        (r"\frac{d^\alpha v}{dt^\alpha} = u", "fractional"),
        (r"{}^C D_t^{q} v = u", "fractional"),
        (r"dv = u\,dt + \sigma v\,dW", "stochastic"),
        (r"v_t = \begin{cases} u & u < 1 \\ 1 & u \ge 1 \end{cases}", "step("),
        (r"v_t = \pi - v, \pi = 0.3", "another name"),
        ("du -= 2*u", "one expression"),
        ("v_t = r(t)v", "by the species, x or t"),
        (r"0 = \Delta u - u", "elliptic"),
        ("v_t = f(u) - v", "a line `f(w) = …`"),
        ("u_t = 1", "two equations"),
        ("with Robin boundary conditions", "written out"),
        ("u(0, t) = 2u(1, t)", "periodic"),
        ("u(0, t) = u(1, t) = 0, 0 < x < 2", "no end"),
        ("u = 0, u = 1 on ∂Ω", "surplus"),
        ("u(x + 1, t) = u(x, t), u(0, t) = 0", "periodic boundary takes no"),
        ("v_t = u(1 - v", "never closed"),
    ],
)
def test_what_is_not_supported_is_refused_by_name_on_its_line(line, word):
    (error,) = check(CheckRequest(text=f"u_t = Δu + u(1 - u) - v,\n{line}")).errors
    assert word in error.detail and error.unknown_name is None, error.detail
    assert error.line == 2 or word == "itself"


def test_text_without_an_equation_is_refused():
    with pytest.raises(Refusal, match=r"\[equations\]"):
        read_model('u = "u*(1 - u)"\nr = 2')


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", ["an array from arXiv", "a PDF", "MATLAB"])
def test_encodings_and_line_ends(name, encoding, line_end):
    text = SYSTEMS[name][0]
    assert read_model_file(text.replace("\n", line_end).encode(encoding)) == read_model(text)


def test_a_python_string_without_its_r():
    eaten = "\frac{du}{dt} = \alpha u - \beta u(t - \tau) + \rho \\left(1 - u\right) - \nu u^2"
    raw = r"\frac{du}{dt} = \alpha u - \beta u(t - \tau) + \rho \left(1 - u\right) - \nu u^2"
    assert read_model(eaten).equations == read_model(raw).equations
