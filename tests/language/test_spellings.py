"""One expression as LaTeX, a PDF or a program has it: read as meant, or with a warning, or refused with its cause."""

import math

import pytest
from scipy import special

from hopfscope.core.errors import Refusal
from hopfscope.models.build import build_model
from hopfscope.models.describe import CheckRequest, check
from hopfscope.models.file import ModelFile
from tests.support.readings import rates_of

NAMES = "a b d d1 m n r K L tau tau1 chi alpha ell epsilon varepsilon r_tilde d_bar_1 K_max b_star k_plus"
PARAMETERS = {name: 1.1 + 0.13 * i for i, name in enumerate(NAMES.split())}


def file_with(text, **more):
    functions = {"g(w)": "w/(1 + w)", "D": "1 + u^2"}
    equations, domain = {"u": text, "v": "-v"}, {"length": "L"}
    return ModelFile(equations=equations, parameters=PARAMETERS | more, functions=functions, domain=domain)


def table(text):
    return [tuple(cell.strip() for cell in line.split("  »  ")) for line in text.strip().split("\n")]


SURE = table(r"""
{\rm div}(u\,{\rm grad}\,v)  »  div(u*grad(v))
1½u + 2\,000\,000v  »  1.5*u + 2e6*v
a u - \\ & - b v + \\ + u  »  a*u - b*v + u
(u - v)^+ \\ + u  »  max(u - v, 0) + u
np.square(1 + u) + np.log1p(u)*np.expm1(v)  »  (1 + u)^2 + log(1 + u)*(exp(v) - 1)
np.clip(u, 2, 3) + np.clip(u, -2, 0) + np.clip(u, 0, 9)  »  2 + u
\nabla\cdot d\nabla u  »  d*lap(u)
-\chi\nabla\cdot u\nabla v + u  »  u - chi*div(u*grad(v))
\nabla \cdot \frac{\chi u}{1+v} \nabla v  »  div(chi*u/(1 + v)*grad(v))
∇·(1 + u)∇v - ∇·D∇u - ∇·g(u)∇v  »  div((1 + u)*grad(v)) - div(D*grad(u)) - div(g(u)*grad(v))
∇·u*∇v/K + ∇ d ∇u  »  div(u*grad(v))/K + d*lap(u)
\operatorname{div} u \nabla v + \mathrm{div}\,(u\nabla v)  »  2*div(u*grad(v))
\nabla\!\cdot\!\bigl(u\nabla\ln v\bigr)  »  div(u/v*grad(v))
{\nabla}\cdot (u{\nabla} v) + \vec\nabla\cdot u\boldsymbol{\nabla} v(t-\tau)  »  div(u*grad(v + v(t - tau)))
\nabla_x\cdot u^2\nabla_x v + ∇.u∇v + div u grad v  »  div((u^2 + 2*u)*grad(v))
∇·|∇u|²∇u + ∇·(u∇v)|∇u|²  »  div(u_x^3) + div(u*grad(v))*u_x^2
³√u + u(t{-}\tau)  »  u^(1/3) + u(t - tau)
∇·(u∇v)v  »  v*div(u*grad(v))
\frac{\partial}{\partial x} d \frac{\partial u}{\partial x}  »  d*lap(u)
\frac{\partial}{\partial x}\left(u\frac{\partial v(x,t)}{\partial x}\right)  »  div(u*grad(v))
\frac{\partial^2 (uv)}{\partial x^2} + \frac{\partial^2}{\partial x^2}(uv) + ∂²(uv)/∂x²  »  3*lap(u*v)
\frac{{{\partial ^2}u}}{{\partial {x^2}}} + \frac{\partial^{2} u}{\partial {x}^{2}}  »  2*lap(u)
\frac{d^2u}{dx^2} + \frac{\mathrm{d}^2 u}{\mathrm{d}x^2} + \pdv[2]{u}{x} + d²u/dx²  »  4*lap(u)
\partial^2_x u + \partial_{x}^{2}u + \partial _{xx} u + \Delta_x u + \bigtriangleup u + △u  »  6*lap(u)
∇2u + ∂2u/∂x2 + ∂2u ∂x2 + uxx + ∂xxu + @2u/@x2  »  6*lap(u)
(uvx)x + ∂x(u∂xv) + [uv_x]_x  »  3*div(u*grad(v))
𝑑𝛥𝑢 − 𝜒𝛻 ⋅ (𝑢𝛻𝑣) + 𝜕²𝑢∕𝜕𝑥²  »  (d + 1)*lap(u) - chi*div(u*grad(v))
uⁿ + uⁿ⁺¹ + e⁻ᵃᵘ + u⁰·⁵ + u¹ᐟ² + uᵅ  »  u^n + u^(n + 1) + exp(-a*u) + 2*sqrt(u) + u^alpha
\sqrt[3]{u} + \sqrt[n]{u v} + ∛u + \sqrt[3]{-8} + \sqrt2 + √u  »  2*u^(1/3) + (u*v)^(1/n) - 2 + sqrt(2) + sqrt(u)
\frac ab + \frac1u + \frac\alpha{v} + {u \over 1+v} + \nicefrac{1}{2}  »  a/b + 1/u + alpha/v + u/(1 + v) + 0.5
\epsilon - \varepsilon u + \ell + ℓ  »  epsilon - varepsilon*u + 2*ell
ϵ − εu  »  epsilon - varepsilon*u
\tilde r u + \widetilde{r}v + r̃ + ˜r  »  r_tilde*(u + v + 2)
\bar d_1 + \overline{d_1} + \bar{d}_{1}u  »  d_bar_1*(2 + u)
K_{\max} + K_\max + K_{\rm max} + K_\text{max} + K_{\mathrm{max}}u  »  K_max*(4 + u)
b^* + b^{*}u + b^\ast v + b_* + (u + b∗)  »  b_star*(3 + u + v) + u
k_+ u + k^{+}  »  k_plus*(u + 1)
(u-a)^+ - (a-u)_+ v + [a-u]^{+} + (a − u)₊ + u^+  »  max(u - a, 0) + (2 - v)*max(a - u, 0) + u
(a-u)_+^2 + 2^+2  »  (a - u)^2 + 4
u^n(t-\tau) + u^{n+1}(x,t-\tau) + uⁿ(t − τ)  »  2*u(t - tau)^n + u(t - tau)^(n + 1)
u_\tau + u_{\tau}(t) + u_tau + u_{t-\tau} + u_\tau^2 + u^2_\tau  »  4*u(t - tau) + 2*u(t - tau)^2
v_{\tau_1} + v_{\tau_{1}}(x,t) + v(t-\tau _{1})  »  3*v(t - tau1)
u\left( {x,t - \tau } \right) + u(\cdot, t) + u(x) + {d}_{1}{u}^{2}  »  u(t - tau) + 2*u + d1*u^2
u\ln u + \sin 2u + \cos^2 u + ln v + \ln\frac{K}{u}  »  u*log(u) + sin(2*u) + cos(u)^2 + log(v) + log(K/u)
{\rm e}^{-u} + \text{e}^{-u} + \exp\{-u\} + \exp\left[-u\right]  »  4*exp(-u)
\lvert u-a\rvert + \left|u-a\right| + \|u-a\|  »  3*(a - u)
\int_\Omega u\,dx + \int_0^L u(y,t)\,\mathrm{d}y + \int\limits_{0}^{L}u(\xi,t){\rm d}\xi  »  3*L*mean(u)
\frac{1}{|\Omega|}\int_{\Omega} u(y,t-\tau)dy - v  »  mean(u(t - tau)) - v
u(1 - \int_\Omega u^2) + \int_0^L dy\, v(y) + ∫₀ᴸ v dx  »  u*(1 - L*mean(u^2)) + 2*L*mean(v)
r.*u.*(1-u./K).^2 + 2.^u + 1./u; % logistic growth  »  r*u*(1 - u/K)^2 + 2^u + 1/u
p.r*np.exp(-u**2) + np.maximum(u, v) + np.power(u, 3)*np.pi + np.e**u  »  r*exp(-u^2) + max(u,v) + u^3*pi + exp(u)
params['r']*math.tanh(u) + np.heaviside(0, 0.25) + Exp[u]  # a comment  »  r*tanh(u) + 0.25 + exp(u)
aðu þ vÞ  »  a*(u + v)
0{,}5u \-u^2  »  0.5*u - u^2
u_t - d\triangle u = u(1-u) \nonumber \\  »  d*lap(u) + u*(1 - u)
\epsilon u_t + \nabla\cdot(u\nabla v) - u = 0  »  (u - div(u*grad(v)))/epsilon
εu_t = v  »  v/epsilon
a(u_t - \Delta u) = v  »  v/a + lap(u)
-\partial_t u = v - u  »  u - v
v - u = \tau\dot u  »  (v - u)/tau
\frac{1}{u}\frac{du}{dt} = r - u  »  u*(r - u)
{\frac{{\partial u}}{{\partial t}}} = {v}  »  v
\dfrac{\mathrm{d}}{\mathrm{d}t}u(t) &=& v, \label{eq:1} \\[2mm]  »  v
\frac{{\rm d}u}{{\rm d}t} = v \tag{3}  »  v
{du \over dt} = v  »  v
u^{\prime}(t) = v  »  v
{u}_{t} = v  »  v
u̇ = v  »  v
ut − dΔu = v  »  v + d*lap(u)
∂u ∂t = v  »  v
dudt = v;  »  v
du_dt = v  »  v
(2.1) u_t = v  »  v
u_t = v - u \equiv f(u,v)  »  v - u
u_t = v, \quad x \in \Omega,\ t>0,  »  v
u_t = v & \text{in } \Omega\times(0,\infty), \\  »  v
u_t = v, & (x,t) \in (0,L)\times(0,T).  »  v
u_t = v, 0 < x < L, t ≥ 0, (1.3)  »  v
u_t = v \quad\mbox{for } t>0  »  v
\begin{equation} u_t = \begin{aligned}[t] & v \\ &\quad - u \end{aligned} \end{equation}  »  v - u
$$u\left(1 - v \right. \\ \left. - u\right)$$  »  u*(1 - v - u)
\underbrace{ru}_{\text{growth}} - \\frac{u}{2}  »  r*u - u/2
ru − au² + αuv  »  r*u - a*u^2 + alpha*u*v
""")
SURE += [("\tilde{r}u + \tanh(u) + \alpha\varepsilon", "r_tilde*u + tanh(u) + alpha*varepsilon")]
SURE += [("r*u ...\n - v", "r*u - v"), ("r u % growth\n - v", "r*u - v"), ("\\frac{a}{b}\n u", "a/b*u")]


@pytest.mark.parametrize(("pasted", "plain"), SURE)
def test_text_with_one_meaning_is_read_without_a_warning(pasted, plain):
    assert rates_of(file_with(pasted)) == pytest.approx(rates_of(file_with(plain)), rel=1e-12)
    assert build_model(file_with(pasted)).warnings == build_model(file_with(plain)).warnings == ()


GUESSES = table(r"""
K \ast u - u  »  K*u - u  »  convolution
K ∗ u − u  »  K*u - u  »  convolution
\alpha u + 1{,}500  »  alpha*u + 1.5  »  decimal point
u.^2.^a  »  u^(2^a)  »  MATLAB
u^{(2)}  »  u^2  »  index
\|u\|^2 - u  »  u^2 - u  »  norm
r*u*(1 - utau)  »  r*u*(1 - u*tau)  »  u(t - tau)
r u(1 − uτ)  »  r*u*(1 - u*tau)  »  u(t - tau)
r*u - mu*v  »  r*u - m*u*v  »  `m*u`
u - mu v  »  u - m*u*v  »  `m*u`
u/(Km + u)  »  u/(K*m + u)  »  `K*m`
acos(u)  »  a*cos(u)  »  `a*cos`
ru − au²    (2)  »  r*u - 2*a*u^2  »  equation's number
u(1 - u) \qquad (2.1a)  »  u*(1 - u)*2.1*a  »  equation's number
u - v (3)  »  u - 3*v  »  equation's number
a(1+u)2  »  2*a*(1 + u)  »  power
ru − au²   2  »  r*u - 2*a*u^2  »  factor
b/(1 + un) − u  »  b/(1 + u*n) - u  »  `u*n`
b/(1 + u(t − τ)n)  »  b/(1 + n*u(t - tau))  »  power
u/(Km + u) − v  »  u/(K*m + u) - v  »  `K*m`
u^2(-tau)  »  -tau*u^2  »  u(t - tau)
e^-ατ u  »  exp(-alpha)*tau*u  »  exponent
e^-a*tau  »  exp(-a)*tau  »  exponent
e^au  »  exp(a)*u  »  exponent
u^2n  »  n*u^2  »  exponent
u^1/2  »  u/2  »  root
u(0) + v  »  v  »  present value
u(-tau)  »  -tau*u  »  u(t - tau)
K∗ − u  »  -K*u  »  star
K* - u  »  -K*u  »  star
min(u,0,2)  »  0  »  point
a(u) + v  »  a*u + v  »  function
1.5×10−3 u  »  15 - 3*u  »  power of ten
\ln u v  »  log(u*v)  »  brackets
\cos u/2  »  cos(u)/2  »  brackets
Δ(1 + v)u  »  u*lap(v)  »  brackets
∇(1 + u)∇v  »  u_x*v_x  »  brackets
Δuv  »  v*lap(u)  »  brackets
\Delta d u  »  0  »  so it is 0
∇·u∇v v  »  div(u*v*grad(v))  »  whole product
\frac{\partial}{\partial x} u \frac{\partial v}{\partial x}  »  u_x*v_x  »  alone
\langle u \rangle  »  mean(u)  »  mean
-sign(u(t - 1)) - u  »  -1 - u  »  jump
gamma(1 + u)  »  Gamma(1 + u)  »  gamma function
""")
GUESSES += [("uv\n1 + u", "u*v + u", "fraction"), ("a - \nu v", "a - u*v", r"\nu"), ("a - \tua", "a - u*a", "tab")]


@pytest.mark.parametrize(("pasted", "plain", "word"), GUESSES)
def test_a_guess_comes_with_a_warning(pasted, plain, word):
    assert rates_of(file_with(pasted)) == pytest.approx(rates_of(file_with(plain)), rel=1e-12)
    answer = check(CheckRequest(model=file_with(pasted)))
    assert any(word in warning and "equation for u" in warning for warning in answer.warnings), answer.warnings
    assert answer.description.warnings == answer.warnings


@pytest.mark.parametrize(
    ("pasted", "own", "plain", "word"),
    [
        (r"d\Delta u", "Delta", "d*Delta*u", "lap("),
        ("e^{-a u}", "e", "pow(e, -a*u)", "exp("),
        (r"\phi + \varphi u", "phi", "phi*(1 + u)", "both"),
        ("a - \nu v", "nu", "a - nu*v", r"\nu"),
        ("gamma(u + 1)", "gamma", "gamma*(u + 1)", "product"),
    ],
)
def test_an_own_name_wins_with_a_warning(pasted, own, plain, word):
    file = file_with(pasted, **{own: 0.7})
    assert rates_of(file) == pytest.approx(rates_of(file_with(plain, **{own: 0.7})), rel=1e-12)
    assert any(word in warning for warning in build_model(file).warnings)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("step(0) + 2*heaviside(-1) + 4*sign(-3) + 8*sgn(0)", -3),
        (r"log10(1000) + \log_{10}(10) + \log_2 8", 7),
        (r"\arcsin(0.5) + \arccos(0.5) + arctan(1)", 0.75 * math.pi),
        (r"\operatorname{sech}(1) + sech(1000) + erf(0.5)", 1 / math.cosh(1) + math.erf(0.5)),
        (r"gamma(5) + Gamma(0.5) + \Gamma(3)", 26 + math.sqrt(math.pi)),
        ("besselj(0, 2) + besselj(1/2, 2)", special.j0(2) + math.sin(2) / math.sqrt(math.pi)),
    ],
)
def test_further_functions(text, value):
    answer = check(CheckRequest(model=file_with(text)))
    assert rates_of(answer.description.file)["u"] == pytest.approx(value, rel=1e-14)
    assert not answer.warnings


@pytest.mark.parametrize("name", ["step", "sign", "gamma", "Gamma", "erf", "sech", "log10", "integral", "power"])
def test_every_new_name_gives_way(name):
    assert rates_of(file_with(f"{name}*u + {name}(1 - u)", **{name: 3}))["u"] == pytest.approx(3)
    assert rates_of(ModelFile(equations={"u": f"{name}(2)"}, functions={f"{name}(w)": "7*w"}))["u"] == 14


def test_a_minus_on_both_sides_of_a_line_end_is_a_guess():
    file = file_with("u -\n- v")
    assert rates_of(file) == rates_of(file_with("u + v"))
    assert "as a plus" in build_model(file).warnings[0]


REFUSED = table(r"""
2*Q1(u(t - 1))  »  unknown function `Q1`  »  as a parameter
signum(u)  »  unknown function  »  `sin`
delay(u, tau)  »  u(t - tau)  »  lap
H(u - 1)  »  step(  »  as a parameter
sni(u)  »  unknown function  »  as a parameter
\gamma(1 - u)  »  unknown name `gamma`  »  function
βuv  »  unknown name `beta`  »  function
u2 + v  »  u^2  »  function
u(1 - \bar u)  »  mean(u)  »  function
u_yy  »  one coordinate  »  function
∂u/∂y  »  `∂`  »  \u
u ⊗ v  »  `⊗`  »  \u
(u > K)*v  »  step(u - K)  »  \u
\farc{u}{2}  »  `\frac`  »  \u
\sin^{-1}(u)  »  asin  »  \u
besselj(n, u)  »  order  »  \u
u = u*v  »  algebraic  »  \u
u''' = -u  »  second order  »  \u
u'' + v'' = -u  »  one second derivative  »  \u
u_t + v_t = u  »  time derivative  »  \u
u'(t) = a u'(t - 1)  »  Neutral  »  \u
u_t^2 = u  »  left side  »  \u
\int_0^1 u\,dx  »  whole domain  »  \u
\int_\Omega g(x-y)u(y)dy  »  average(  »  \u
u_t = v, v_t = u  »  time derivative  »  \u
\int_0^L u u(y,t)dy  »  depends on x  »  \u
\Delta^2 u  »  above second order  »  \u
γ(v)u  »  unknown function  »  Did you mean
u % 2  »  `%`  »  \u
u \over 1 + u  »  braces  »  Did you mean
u + \cdots  »  every term  »  Did you mean
\underline{u}  »  `\underline`  »  Did you mean
\log_a u  »  /log(a)  »  function
a/b\,u  »  `a/(b*u)`  »  *\,
(K*u)(x, t)  »  comma  »  decimals
h(x)*u  »  by the species, x or t  »  as a parameter
""")
REFUSED += [("\farc{u}{2}", r"`\farc`", "unknown name")]


@pytest.mark.parametrize(("text", "said", "unsaid"), REFUSED)
def test_a_refusal_helps_and_does_not_mislead(text, said, unsaid):
    with pytest.raises(Refusal) as caught:
        build_model(file_with(text))
    assert said in caught.value.detail and unsaid not in caught.value.detail, caught.value.detail
    assert ("unknown_name" in caught.value.fields) == ("unknown name" in caught.value.detail)


@pytest.mark.parametrize("key", ["u_t", "dudt", "du/dt", "u'"])
def test_a_derivative_as_a_key_is_not_a_missing_parameter(key):
    (error,) = check(CheckRequest(model={"equations": {key: "u*(1 - u)"}})).errors
    assert "`u = …`" in error.detail and error.unknown_name is None


def test_a_term_moved_from_the_left_stays_in_conservation_form():
    moved, plain = (build_model(file_with(text)) for text in ("a u_t + div(u grad v) = 0", "(0 - div(u*grad(v)))/a"))
    assert (moved.fluxes, moved.sources) == (plain.fluxes, plain.sources)
