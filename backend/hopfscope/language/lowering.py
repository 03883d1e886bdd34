"""The meaning of a syntax tree: an expression graph over the model's inputs, in conservation form."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import mul
from typing import NamedTuple, cast

from hopfscope.domains.domain import Domain
from hopfscope.domains.point import Point
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import (
    ONE,
    ZERO,
    Expr,
    apply,
    constant,
    evaluate,
    substitute,
    variable,
    variables,
)
from hopfscope.expressions.keys import AGE, Average, Input, Noise, Steady, T, X, Y
from hopfscope.expressions.timing import bending_nodes
from hopfscope.language.composed import COMPOSED
from hopfscope.language.functions import arity
from hopfscope.language.memory import Limit, MemoryOperators
from hopfscope.language.scope import INFINITY, LANGUAGE, Meaning
from hopfscope.language.source import Place
from hopfscope.language.syntax import Syntax, require_depth
from hopfscope.language.terms import Term, Value, VectorTerm, as_scalar

COORDINATES = {"x": X, "y": Y, "t": T}
# Two expressions for one length differ by no more than this, relatively, through the order of their operations.
_SAME_LENGTH = 1e-12
_FIXED = "a delay, a parameter or a size must be the same at every place."


class Function(NamedTuple):
    arguments: tuple[str, ...]
    body: Syntax


@dataclass(frozen=True)
class Frame:
    """What holds at one place in a tree: the coordinates that may be used, and the values of a function's arguments."""

    coordinates: str = ""
    arguments: Mapping[str, Value] = field(default_factory=dict)
    depth: int = 0
    normal: tuple[Expr, ...] = ()
    """The outward normal, in a boundary condition."""

    def within(self, coordinates: str | None = None, arguments: Mapping[str, Value] | None = None) -> "Frame":
        return Frame(
            self.coordinates if coordinates is None else coordinates,
            self.arguments if arguments is None else arguments,
            self.depth + 1,
            self.normal,
        )


def _negated(expression: Expr, depth: int = 0) -> Expr:
    """−expression with the sign taken inside a sum, so that t − a − b has the delay a + b."""
    if expression.op in ("add", "sub") and depth < 8:
        first, second = expression.args
        return apply("sub" if expression.op == "add" else "add", _negated(first, depth + 1), second)
    return -expression


class Lowering(MemoryOperators):
    """Turns the trees of one model into graphs."""

    def __init__(
        self,
        species: Sequence[str],
        functions: Mapping[str, Function],
        domain: type[Domain] = Point,
        sizes: Sequence[Syntax] = (),
        ends: Sequence[Syntax] = (),
    ) -> None:
        super().__init__(species, domain)
        self.functions, self.sizes, self.ends = functions, sizes, ends
        self.noises, self._is_integrating = 0, False
        self.jumps: list[Place] = []
        """Where a step or a sign is taken of a species."""
        self.triples: list[Place] = []
        """Where three vectors are multiplied, so that the order of the products matters."""
        self._vectors: dict[Syntax, int] = {}
        """How many vectors each product has among its factors and theirs."""
        self._lengths: dict[Expr, VectorTerm] = {}
        """The vector behind each |v|, whose even powers have no kink."""

    def term(self, node: Syntax, frame: Frame) -> Term:
        """The value of a tree that has to be a scalar."""
        return as_scalar(self._value(node, frame), node.place)

    def _value(self, node: Syntax, frame: Frame) -> Value:
        require_depth(frame.depth, node.place.source)
        self._grow(1, node.place)
        term: Value = getattr(self, f"_{node.kind}")(node, frame)
        if isinstance(term, Term) and term.value.op == "constant" and not math.isfinite(term.value.value):
            raise node.place.refusal(f"`{node.place.text}` is not a finite number. Use a value within ±1e308.")
        return term

    def _parts(self, node: Syntax, frame: Frame) -> list[Value]:
        return [self._value(part, frame.within()) for part in node.parts]

    def _number(self, node: Syntax, frame: Frame) -> Term:
        return Term.local(constant(float(node.value)))

    def _name(self, node: Syntax, frame: Frame) -> Value:
        return self._partial(self._meaning(node.value, node.place, frame), node.value.derivatives, node.place)

    def _meaning(self, meaning: Meaning, place: Place, frame: Frame) -> Value:
        match meaning.role:
            case "bound" | "parameter" | "derived" if meaning.name in frame.arguments:
                return frame.arguments[meaning.name]
            case "bound" | "infinity":
                raise place.refusal(f"`{place.text}` has a meaning only inside its integral.")
            case "argument":
                return frame.arguments[meaning.name]
            case "length":
                return Term.local(self._measure(place))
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
                advice = {
                    "t": "a parameter, a size or a kernel must be the same at all times. Define what varies "
                    "under [functions].",
                    "y": f"it is a coordinate only in two dimensions and in a kernel, and {_FIXED}",
                }
                cause = advice.get(meaning.name, _FIXED)
                raise place.refusal(f"an explicit `{meaning.name}` cannot stand here: {cause}")
        return Term.local(constant(math.pi if meaning.role == "pi" else math.e))

    def _sum(self, node: Syntax, frame: Frame) -> Value:
        ops, terms = ["add" if sign == "+" else "sub" for sign in node.value], self._parts(node, frame)

        def total(parts: Iterable[Term]) -> Term:
            return reduce(lambda a, pair: a.joined(*pair), zip(ops, parts, strict=True), Term.local(ZERO))

        if all(isinstance(term, VectorTerm) for term in terms):
            return VectorTerm(*map(total, zip(*cast(list[VectorTerm], terms), strict=True)))
        return total(as_scalar(term, part.place) for term, part in zip(terms, node.parts, strict=True))

    def _equation(self, node: Syntax, frame: Frame) -> Term:
        """The difference of the two sides of a boundary condition."""
        left, right = (self.term(part, frame.within()).value for part in node.parts)
        return Term.local(left - right)

    def _product(self, node: Syntax, frame: Frame) -> Value:
        """The product of two vectors is their scalar product."""
        total, *factors = values = self._parts(node, frame)
        pairs = zip(node.parts, values, strict=True)
        self._vectors[node] = sum(self._vectors.get(part, isinstance(value, VectorTerm)) for part, value in pairs)
        self.triples += [node.place] * (self._vectors[node] > 2)
        for sign, part, factor in zip(node.value[1:], node.parts[1:], factors, strict=True):
            op = "mul" if sign == "*" else "div"
            if op == "div" and as_scalar(factor, part.place).value is ZERO:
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
        if a.has_flux and not self._varies(b.value, place):
            return Term(*(apply(op, part, b.value) for part in a))
        if op == "mul" and b.has_flux and not self._varies(a.value, place):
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
        return Term.local(COMPOSED["power"](as_scalar(base, inner.place).value, exponent))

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
        if not is_own and name == "memory":
            return self._distributed(node, frame)
        values = self._parts(node, frame)
        if is_own:
            function = self.functions[name]
            return self._value(
                function.body, frame.within(arguments=dict(zip(function.arguments, values, strict=True)))
            )
        if name == "dot" and isinstance(values[0], VectorTerm) == isinstance(values[1], VectorTerm):
            return self._times("mul", values[0], values[1], node.place)
        if name == "partial":
            return self._partial(as_scalar(values[0], node.parts[0].place), node.value.derivatives, node.place)
        if name in ("lap", "grad", "div"):
            return self._operator(name, values[0], node.place)
        if name == "abs" and isinstance(vector := values[0], VectorTerm):
            self._lengths[length := vector.length_to_the(ONE)] = vector
            return Term.local(length)
        terms = [as_scalar(value, part.place) for value, part in zip(values, node.parts, strict=True)]
        if name in ("step", "sign") and self._inputs(terms[0].value, node.place):
            self.jumps.append(node.place)
        match name:
            case "noise":
                self.noises += 1
                return Term.local(variable(Noise(self.noises - 1)))
            case "dn":
                slopes = (self._derivative(terms[0], node.place, along).value for along in range(self.dimension))
                return Term.local(sum(map(mul, frame.normal, slopes), ZERO))
            case "mean":
                return Term.local(self._average(Average(terms[0].value, None), node.place))
            case "min" | "max":
                return Term.local(reduce(lambda a, b: apply(name, a, b), (term.value for term in terms)))
            case "integral" if node.parts[1].value == Meaning("length", "length") and terms[0].value is ZERO:
                return Term.local(terms[1].value * self._average(Average(terms[2].value, None), node.place))
            case "integral":
                return Term.local(self._integral(node.place, terms[0].value, [terms[1].value], terms[2].value))
            case "iterated":
                return Term.local(self._integral(node.place, ZERO, [terms[0].value, terms[1].value], terms[2].value))
            case "besselj" if terms[0].value.op != "constant":
                raise node.parts[0].place.refusal("the order of a Bessel function must be a number.")
            case "step" if len(terms) == 2:
                above, at_zero = apply("step", terms[0].value), terms[1].value
                return Term.local(1 - (1 - at_zero) * apply("step", -terms[0].value) - at_zero * (1 - above))
        operands = [term.value for term in terms]
        return Term.local(COMPOSED[name](*operands) if name in COMPOSED else apply(name, *operands))

    def _measure(self, place: Place) -> Expr:
        """The length or the area of the domain."""
        self._require_space(place)
        return cast(Expr, self.domain(*(self.term(size, Frame()).value for size in self.sizes)).measure)

    def _integral(self, place: Place, lower: Expr, uppers: Sequence[Expr], integrand: Expr) -> Expr:
        """The measure times the mean. The limits must be the domain's ends whatever the parameters are."""
        measure = self._measure(place)
        if len(uppers) != len(self.sizes):
            raise place.refusal("an integral must be over the whole domain. Write it over Ω.")
        start, origin = ("0", ZERO)
        if self.ends:
            start, origin = f"`{self.ends[0].place.text}`", self.term(self.ends[0], Frame()).value
        for upper, end in zip(uppers, self.ends[1:] or self.sizes, strict=True):
            limits = [lower, origin, upper, self.term(end, Frame()).value]
            a, b, c, d = evaluate(limits, {key: math.sqrt(2 + i) for i, key in enumerate(variables(limits))})
            if not (math.isclose(a, b, rel_tol=_SAME_LENGTH) and math.isclose(c, d, rel_tol=_SAME_LENGTH)):
                raise place.refusal(
                    f"an integral must be over the whole domain: from {start} to `{end.place.text}`, written as that."
                )
        return measure * self._average(Average(integrand, None), place)

    def _kernel_average(self, node: Syntax, frame: Frame) -> Term:
        kernel = self.term(node.parts[0], frame.within("xy")).value
        if self._inputs(kernel, node.place):
            raise node.parts[0].place.refusal("a kernel may depend on x, y and the parameters, but not on a species.")
        if kernel is ZERO:
            raise node.parts[0].place.refusal("the kernel is zero, so it has no average. Use a positive one.")
        integrand = self.term(node.parts[1], frame.within("x" + "t" * ("t" in frame.coordinates))).value
        is_flat = not {X, Y} & set(variables([kernel]))
        return Term.local(self._average(Average(integrand, None if is_flat else kernel), node.place))

    def _limit(self, node: Syntax, frame: Frame) -> Limit:
        if any(part.value == INFINITY for part in node.walk()):
            return Limit(infinity=-1 if node.value == "-" else 1)
        value = self.term(node, frame.within(frame.coordinates + "t")).value
        if self._inputs(value, node.place) or {X, Y} & set(variables([value])):
            raise node.place.refusal("the limits of an integral may hold parameters and t, but no species or position.")
        return Limit(value)

    def _distributed(self, node: Syntax, frame: Frame) -> Value:
        body, name, *ends = node.parts
        if self._is_integrating:
            raise node.place.refusal("an integral over the past cannot stand inside another. Write them as one.")
        limits = [self._limit(end, frame) for end in ends]
        inner = frame.within(frame.coordinates + "t", {**frame.arguments, name.value.name: Term.local(variable(AGE))})
        self._is_integrating = True
        value = self._over_the_past(lambda: self._value(body, inner), limits, node.place)
        self._is_integrating = False
        return value

    def _delayed(self, node: Syntax, frame: Frame) -> Value:
        positions = (LANGUAGE["x"], LANGUAGE["y"])
        times = [part for part in node.parts if not (part.kind == "name" and part.value in positions)]
        where = tuple(part.value for part in node.parts if part not in times)
        if self.dimension == 2 and (where != positions[: len(where)] or len(times) > 1):
            raise node.place.refusal("a value takes one time and, at most, its own position: u(x, y, t - tau).")
        if len(node.parts) <= self.dimension and not times:
            return self._name(node, frame)
        if len(times) != 1 or len(node.parts) > 1 + self.dimension:
            raise node.place.refusal("a delayed value takes one time and, at most, the position x: u(x, t - tau).")
        place, time = times[0].place, self.term(times[0], frame.within("t")).value
        if self._inputs(time, place):
            raise place.refusal("a delay that depends on the state is not supported. Use parameters and numbers.")
        if self._varies(time, place):
            raise place.refusal("a delay that depends on the position is not supported. Use parameters and numbers.")
        is_integrated = AGE in variables([time])
        if not is_integrated and (directional([time], {T: ONE})[0] is not ONE or bending_nodes([time])):
            raise place.refusal(
                f"`{place.text}` is not t minus a constant delay. Write it as t - tau, or write * before the bracket "
                "if a product is meant."
            )
        delay = variable(T) - time if is_integrated else _negated(substitute([time], {T: ZERO})[0])
        if delay.op == "constant" and delay.value < 0:
            raise place.refusal(f"`{place.text}` lies in the future. A delay must not be negative.")

        def shifted(term: Term) -> Term:
            return Term(*(self._shifted(part, delay, place) for part in term))

        present = self._name(node, frame)
        return VectorTerm(*map(shifted, present)) if isinstance(present, VectorTerm) else shifted(present)
