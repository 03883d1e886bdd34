"""The meaning of a syntax tree: an expression graph over the model's inputs, in conservation form."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple, TypeAlias, cast

from hopfscope.core.limits import LIMITS
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import (
    ONE,
    ZERO,
    Expr,
    apply,
    constant,
    evaluate,
    ordered,
    substitute,
    variable,
    variables,
)
from hopfscope.expressions.keys import Average, Input, Noise, Steady, T, X, Y
from hopfscope.language.functions import arity
from hopfscope.language.scope import LANGUAGE, Meaning
from hopfscope.language.source import Place
from hopfscope.language.syntax import Syntax, require_depth
from hopfscope.language.terms import Term, VectorTerm

Value: TypeAlias = Term | VectorTerm
COORDINATES = {"x": X, "y": Y, "t": T}
# A node that is only looked at costs this share of one that is built.
_COST_OF_A_VISIT = 0.1
# Two expressions for one length differ by no more than this, relatively, through the order of their operations.
_SAME_LENGTH = 1e-12


class Function(NamedTuple):
    arguments: tuple[str, ...]
    body: Syntax


@dataclass(frozen=True)
class Frame:
    """What holds at one place in a tree: the coordinates that may be used, and the values of a function's arguments."""

    coordinates: str = ""
    arguments: Mapping[str, Value] = field(default_factory=dict)
    depth: int = 0

    def within(self, coordinates: str | None = None, arguments: Mapping[str, Value] | None = None) -> "Frame":
        return Frame(
            self.coordinates if coordinates is None else coordinates,
            self.arguments if arguments is None else arguments,
            self.depth + 1,
        )


def _scalar(value: Value, place: Place) -> Term:
    if isinstance(value, VectorTerm):
        raise place.refusal(
            f"in two dimensions `{place.text}` is a vector, and a number is needed here. Take its `div`, its `abs`, "
            "or its `dot` with another. One component is written as u_x or u_y."
        )
    return value


def _negated(expression: Expr, depth: int = 0) -> Expr:
    """−expression with the sign taken inside a sum, so that t − a − b has the delay a + b."""
    if expression.op in ("add", "sub") and depth < 8:
        first, second = expression.args
        return apply("sub" if expression.op == "add" else "add", _negated(first, depth + 1), second)
    return -expression


def _root(radicand: Expr, index: Expr) -> Expr:
    """An odd root of a negative number is negative."""
    if index.op == "constant" and index.value % 2 == 1:
        return apply("sign", radicand) * apply("abs", radicand) ** (1 / index)
    return radicand ** (1 / index)


_COMPOSED: dict[str, Callable[..., Expr]] = {
    "ln": lambda a: apply("log", a),
    "log10": lambda a: apply("log", a) / math.log(10),
    "log2": lambda a: apply("log", a) / math.log(2),
    "log1p": lambda a: apply("log", 1 + a),
    "expm1": lambda a: apply("exp", a) - 1,
    "clip": lambda a, low, high: apply("min", apply("max", a, low), high),
    "cot": lambda a: apply("cos", a) / apply("sin", a),
    "coth": lambda a: 1 / apply("tanh", a),
    "cbrt": lambda a: _root(a, constant(3)),
    "nthroot": _root,
    "power": lambda a, b: apply("exp", b) if a is constant(math.e) else a**b,
}


class Lowering:
    """Turns the trees of one model into graphs, and collects the delays and averages that it meets."""

    def __init__(
        self, species: Sequence[str], functions: Mapping[str, Function], length: Syntax | None, dimension: int = 1
    ) -> None:
        self.species = list(species)
        self.functions = functions
        self.length = length
        self.dimension = max(dimension, 1)
        self.delays: dict[Expr, Place | None] = {ZERO: None}
        self.averages: dict[Average, Place] = {}
        self.noises = 0
        self.jumps: list[Place] = []
        """Where a step or a sign is taken of a species."""
        self._size = 0.0
        self._lengths: dict[Expr, VectorTerm] = {}
        """The vector behind each |v|, whose even powers have no kink."""

    def term(self, node: Syntax, frame: Frame) -> Term:
        """The value of a tree that has to be a scalar."""
        return _scalar(self._value(node, frame), node.place)

    def _value(self, node: Syntax, frame: Frame) -> Value:
        require_depth(frame.depth, node.place.source)
        self._grow(1, node.place)
        term: Value = getattr(self, f"_{node.kind}")(node, frame)
        if isinstance(term, Term) and term.value.op == "constant" and not math.isfinite(term.value.value):
            raise node.place.refusal(f"`{node.place.text}` is not a finite number. Use a value within ±1e308.")
        return term

    def _parts(self, node: Syntax, frame: Frame) -> list[Value]:
        return [self._value(part, frame.within()) for part in node.parts]

    def _grow(self, operations: float, place: Place) -> None:
        self._size += operations
        LIMITS.require("expanded_size", self._size, f"With its functions and derivatives, {place.source.title}")

    def _inputs(self, expression: Expr, place: Place) -> list[Input]:
        nodes = ordered([expression])
        self._grow(_COST_OF_A_VISIT * len(nodes), place)
        return [node.value for node in nodes if isinstance(node.value, Input)]

    def _number(self, node: Syntax, frame: Frame) -> Term:
        return Term.local(constant(float(node.value)))

    def _name(self, node: Syntax, frame: Frame) -> Value:
        term = self._meaning(node.value, node.place, frame)
        for letter in node.value.derivatives:
            term = self._derivative(_scalar(term, node.place), node.place, "xy".index(letter))
        return term

    def _meaning(self, meaning: Meaning, place: Place, frame: Frame) -> Value:
        match meaning.role:
            case "argument":
                return frame.arguments[meaning.name]
            case "length":
                return Term.local(self._length(place))
            case "definition" | "derived":
                return self._value(self.functions[meaning.name].body, frame.within(arguments={}))
            case "species":
                return Term.local(variable(Input(self.species.index(meaning.name))))
            case "steady":
                return Term.local(variable(Steady(self.species.index(meaning.name))))
            case "parameter":
                return Term.local(variable(meaning.name))
            case "coordinate" if meaning.name in frame.coordinates:
                return Term.local(variable(COORDINATES[meaning.name]))
            case "coordinate":
                raise place.refusal(
                    f"an explicit `{meaning.name}` cannot stand here: the equations must be the same at every place "
                    f"and time. A delayed value is written {(*self.species, 'u')[0]}(t - tau)."
                )
        return Term.local(constant(math.pi if meaning.role == "pi" else math.e))

    def _sum(self, node: Syntax, frame: Frame) -> Value:
        ops, terms = ["add" if sign == "+" else "sub" for sign in node.value], self._parts(node, frame)

        def total(parts: Iterable[Term]) -> Term:
            return reduce(lambda a, pair: a.joined(*pair), zip(ops, parts, strict=True), Term.local(ZERO))

        if all(isinstance(term, VectorTerm) for term in terms):
            return VectorTerm(*map(total, zip(*cast(list[VectorTerm], terms), strict=True)))
        return total(_scalar(term, part.place) for term, part in zip(terms, node.parts, strict=True))

    def _product(self, node: Syntax, frame: Frame) -> Value:
        """The product of two vectors is their scalar product."""
        total, *factors = self._parts(node, frame)
        for sign, part, factor in zip(node.value[1:], node.parts[1:], factors, strict=True):
            op = "mul" if sign == "*" else "div"
            if op == "div" and _scalar(factor, part.place).value is ZERO:
                raise part.place.refusal("a division by zero is not a finite number. Change the divisor.")
            total = self._times(op, total, factor, node.place)
        return total

    def _times(self, op: str, a: Value, b: Value, place: Place) -> Value:
        """A factor that depends on parameters alone goes inside the divergence."""
        if isinstance(a, VectorTerm) and isinstance(b, VectorTerm):
            return Term.local(a.dot(b))
        if isinstance(a, VectorTerm):
            return VectorTerm(*(cast(Term, self._times(op, part, b, place)) for part in a))
        if isinstance(b, VectorTerm):
            return VectorTerm(*(cast(Term, self._times(op, a, part, place)) for part in b))
        if a.has_flux and not self._inputs(b.value, place):
            return Term(*(apply(op, part, b.value) for part in a))
        if op == "mul" and b.has_flux and not self._inputs(a.value, place):
            return Term(*(a.value * part for part in b))
        return Term.local(apply(op, a.value, b.value))

    def _power(self, node: Syntax, frame: Frame) -> Value:
        """A whole power of a vector is a repeated product: its square is a scalar, and its cube a vector."""
        inner, exponent = node.parts[0], self.term(node.parts[1], frame.within()).value
        base = self._value(inner, frame.within())
        if isinstance(base, Term) and base.value in self._lengths:
            return Term.local(self._lengths[base.value].length_to_the(exponent))
        if isinstance(base, VectorTerm) and exponent.op == "constant" and exponent.value % 1 == 0:
            even = Term.local(base.length_to_the(constant(exponent.value // 2 * 2)))
            return self._times("mul", even, base, node.place) if exponent.value % 2 else even
        return Term.local(_COMPOSED["power"](_scalar(base, inner.place).value, exponent))

    def _call(self, node: Syntax, frame: Frame) -> Value:
        name, is_own = node.value.name, node.value.role == "function"
        count = len(self.functions[name].arguments) if is_own else arity(name)
        # NumPy's heaviside takes its value at 0 as well.
        has_more = (count is None and len(node.parts) >= 2) or (not is_own and (name, len(node.parts)) == ("step", 2))
        if len(node.parts) != count and not has_more:
            wanted = "two or more arguments" if count is None else f"{count} argument{'s' * (count != 1)}"
            raise node.place.refusal(f"`{name}` takes {wanted}, not {len(node.parts)}.")
        if not is_own and name == "average":
            return self._kernel_average(node, frame)
        values = self._parts(node, frame)
        if is_own:
            function = self.functions[name]
            return self._value(
                function.body, frame.within(arguments=dict(zip(function.arguments, values, strict=True)))
            )
        if name == "dot" and isinstance(values[0], VectorTerm) == isinstance(values[1], VectorTerm):
            return self._times("mul", values[0], values[1], node.place)
        if name in ("lap", "grad", "div"):
            return self._operator(name, values[0], node.place)
        if name == "abs" and isinstance(vector := values[0], VectorTerm):
            self._lengths[length := vector.length_to_the(ONE)] = vector
            return Term.local(length)
        terms = [_scalar(value, part.place) for value, part in zip(values, node.parts, strict=True)]
        if name in ("step", "sign") and self._inputs(terms[0].value, node.place):
            self.jumps.append(node.place)
        match name:
            case "noise":
                self.noises += 1
                return Term.local(variable(Noise(self.noises - 1)))
            case "mean":
                return Term.local(self._average(Average(terms[0].value, None), node.place))
            case "min" | "max":
                return Term.local(reduce(lambda a, b: apply(name, a, b), (term.value for term in terms)))
            case "integral":
                return Term.local(self._integral(node.place, *(term.value for term in terms)))
            case "besselj" if terms[0].value.op != "constant":
                raise node.parts[0].place.refusal("the order of a Bessel function must be a number.")
            case "step" if len(terms) == 2:
                above, at_zero = apply("step", terms[0].value), terms[1].value
                return Term.local(1 - (1 - at_zero) * apply("step", -terms[0].value) - at_zero * (1 - above))
        operands = [term.value for term in terms]
        return Term.local(_COMPOSED[name](*operands) if name in _COMPOSED else apply(name, *operands))

    def _length(self, place: Place) -> Expr:
        self._require_space(place)
        if self.dimension > 1:
            raise place.refusal("in two dimensions, write an integral over the domain as its area times mean(…).")
        return self.term(cast(Syntax, self.length), Frame()).value

    def _integral(self, place: Place, lower: Expr, upper: Expr, integrand: Expr) -> Expr:
        """The length times the mean. The limits must be the domain's ends whatever the parameters are."""
        length = self._length(place)
        keys = variables([upper, length])
        here, there = evaluate([upper, length], {key: math.sqrt(2 + i) for i, key in enumerate(keys)})
        if lower is not ZERO or not math.isclose(here, there, rel_tol=_SAME_LENGTH):
            written = cast(Syntax, self.length).place.text
            raise place.refusal(f"an integral must be over the whole domain: from 0 to `{written}`, written as that.")
        return length * self._average(Average(integrand, None), place)

    def _require_space(self, place: Place) -> None:
        if place.source.section in ("initial", "domain", "parameters", "value"):
            raise place.refusal(f"`{place.text}` may stand only in an equation.")
        if self.length is None:
            raise place.refusal(f"`{place.text}` needs space, but the model has no [domain]. Add one with a length.")

    def _operator(self, name: str, operand: Value, place: Place) -> Value:
        """Print often leaves out the dot of ∇·, so the gradient of a vector is read as its divergence."""
        if name == "lap":
            return self._operator("div", self._operator("grad", _scalar(operand, place), place), place)
        if isinstance(operand, VectorTerm):
            return self._derivative(operand.x, place, 0).joined("add", self._derivative(operand.y, place, 1))
        if self.dimension < 2:
            return self._derivative(operand, place, 0)
        if name == "div":
            raise place.refusal(
                f"in two dimensions `div` takes a vector, such as u*grad(v), and the operand of `{place.text}` is none."
            )
        return VectorTerm(self._derivative(operand, place, 0), self._derivative(operand, place, 1))

    def _derivative(self, term: Term, place: Place, direction: int) -> Term:
        self._require_space(place)
        kernels = [average.kernel for average in self.averages]
        slopes = {}
        for key in self._inputs(term.value, place):
            if key.order == 2:
                raise place.refusal("derivatives above second order are not supported. Use at most two in all.")
            if key.channel < len(self.species) or kernels[key.channel - len(self.species)] is not None:
                slopes[key] = variable(key.differentiated(direction))
        slope = directional([term.value], slopes | {(X, Y)[direction]: ONE})[0]
        self._grow(len(ordered([slope])), place)
        fluxes = (ZERO, term.value) if direction else (term.value, ZERO)
        return Term(slope, ZERO, *fluxes) if slopes else Term.local(slope)

    def _average(self, average: Average, place: Place) -> Expr:
        self._require_space(place)
        if not self._inputs(average.integrand, place):
            return average.integrand
        self.averages.setdefault(average, place)
        LIMITS.require("averages", len(self.averages), "The model")
        return variable(Input(len(self.species) + list(self.averages).index(average)))

    def _kernel_average(self, node: Syntax, frame: Frame) -> Term:
        kernel = self.term(node.parts[0], frame.within("xy")).value
        if self._inputs(kernel, node.place):
            raise node.parts[0].place.refusal("a kernel may depend on x, y and the parameters, but not on a species.")
        if kernel is ZERO:
            raise node.parts[0].place.refusal("the kernel is zero, so it has no average. Use a positive one.")
        integrand = self.term(node.parts[1], frame.within("")).value
        is_flat = not {X, Y} & set(variables([kernel]))
        return Term.local(self._average(Average(integrand, None if is_flat else kernel), node.place))

    def _delayed(self, node: Syntax, frame: Frame) -> Value:
        positions = (LANGUAGE["x"], LANGUAGE["y"])
        times = [part for part in node.parts if not (part.kind == "name" and part.value in positions)]
        if len(node.parts) <= self.dimension and not times:
            return self._name(node, frame)
        if len(times) != 1 or len(node.parts) > 1 + self.dimension:
            raise node.place.refusal("a delayed value takes one time and, at most, the position x: u(x, t - tau).")
        place, time = times[0].place, self.term(times[0], frame.within("t")).value
        if self._inputs(time, place):
            raise place.refusal("a delay that depends on the state is not supported. Use parameters and numbers.")
        if directional([time], {T: ONE})[0] is not ONE:
            raise place.refusal(f"`{place.text}` is not t minus a constant delay. Write it as t - tau.")
        delay = _negated(substitute([time], {T: ZERO})[0])
        if delay.op == "constant" and delay.value < 0:
            raise place.refusal(f"`{place.text}` lies in the future. A delay must not be negative.")

        def shifted(term: Term) -> Term:
            return Term(*(self._shifted(part, delay, place) for part in term))

        present = self._name(node, frame)
        return VectorTerm(*map(shifted, present)) if isinstance(present, VectorTerm) else shifted(present)

    def _shifted(self, expression: Expr, delay: Expr, place: Place) -> Expr:
        """`expression` as it was `delay` ago."""
        earlier = {}
        for key in self._inputs(expression, place):
            if key.channel < len(self.species):
                total = list(self.delays)[key.delay] + delay
                self.delays.setdefault(total, place)
                LIMITS.require("delays", len(self.delays) - 1, "The model")
                earlier[key] = variable(key._replace(delay=list(self.delays).index(total)))
            else:
                average = list(self.averages)[key.channel - len(self.species)]
                shifted = self._average(Average(self._shifted(average.integrand, delay, place), average.kernel), place)
                earlier[key] = variable(shifted.value._replace(order=key.order, in_y=key.in_y))
        return substitute([expression], earlier)[0]
