"""Derivatives, averages and delays of terms. Each gives the model further inputs."""

from collections.abc import Iterable, Sequence

from hopfscope.core.limits import LIMITS
from hopfscope.delays.memory_kernel import MemoryKernel
from hopfscope.domains.domain import Domain
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, ordered, substitute, variable, variables
from hopfscope.expressions.keys import AGE, Average, Input, T, X, Y
from hopfscope.language.source import Place
from hopfscope.language.terms import Term, Value, VectorTerm, as_scalar

# A node that is only looked at costs this share of one that is built.
_COST_OF_A_VISIT = 0.1


def _jumps_in_space(expressions: Iterable[Expr]) -> bool:
    jumps = (set(variables(node.args)) for node in ordered(expressions) if node.op in ("step", "sign"))
    return any(keys & {X, Y} and not any(isinstance(key, Input) for key in keys) for keys in jumps)


class TermOperators:
    """Applies them for one model, and collects the delays and averages that arise."""

    def __init__(self, species: Sequence[str], domain: type[Domain]) -> None:
        self.species, self.domain = list(species), domain
        self.dimension = max(domain.dimension, 1)
        self.delays: dict[Expr, Place | None] = {ZERO: None}
        self.averages: dict[Average, Place] = {}
        self.spikes: list[Place] = []
        """Where a jump in space is differentiated, other than in a flux."""
        self._size = 0.0

    def _grow(self, operations: float, place: Place) -> None:
        self._size += operations
        LIMITS.require("expanded_size", self._size, f"With its functions and derivatives, {place.source.title}")

    def _inputs(self, expression: Expr, place: Place) -> list[Input]:
        nodes = ordered([expression])
        self._grow(_COST_OF_A_VISIT * len(nodes), place)
        return [node.value for node in nodes if isinstance(node.value, Input)]

    def _varies(self, expression: Expr, place: Place) -> bool:
        """Whether it depends on more than the parameters."""
        nodes = ordered([expression])
        self._grow(_COST_OF_A_VISIT * len(nodes), place)
        return any(isinstance(node.value, Input) or node.value in (X, Y) for node in nodes)

    def _require_space(self, place: Place) -> None:
        if place.source.section in ("initial", "equilibrium", "domain", "parameters", "value"):
            raise place.refusal(f"`{place.text}` may stand only in an equation.")
        if not self.domain.dimension:
            raise place.refusal(f"`{place.text}` needs space, but the model has no [domain]. Add one with a length.")

    def _operator(self, name: str, operand: Value, place: Place) -> Value:
        """Print often leaves out the dot of ∇·, so the gradient of a vector is read as its divergence."""
        if name == "lap":
            return self._operator("div", self._operator("grad", as_scalar(operand, place), place), place)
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
        slopes, count = {}, len(self.species)
        for key in self._inputs(term.value, place):
            average = None if key.channel < count else list(self.averages)[key.channel - count]
            inner = self._inputs(average.integrand, place) if average and average.is_local else []
            if any(own.order for own in inner):
                raise place.refusal(
                    "an integral over the past is differentiated here, and is nonlinear in a derivative."
                )
            if key.order == 2:
                raise place.refusal("derivatives above second order are not supported. Use at most two in all.")
            if average is None or average.kernel is not None or average.is_local:
                slopes[key] = variable(key.differentiated(direction))
        if _jumps_in_space(term.fluxes if slopes else [term.value]):
            self.spikes.append(place)
        slope = directional([term.value], slopes | {(X, Y)[direction]: ONE})[0]
        self._grow(len(ordered([slope])), place)
        fluxes = (ZERO, term.value) if direction else (term.value, ZERO)
        return Term(slope, ZERO, *fluxes) if slopes else Term.local(slope)

    def _average(self, average: Average, place: Place) -> Expr:
        self._require_space(place)
        if not self._varies(average.integrand, place):
            return average.integrand
        return variable(Input(self._channel(average, place)))

    def _channel(self, average: Average, place: Place) -> int:
        self.averages.setdefault(average, place)
        LIMITS.require("averages", len(self.averages), "The model")
        return len(self.species) + list(self.averages).index(average)

    def _delay_index(self, delay: Expr, place: Place) -> int:
        self.delays.setdefault(delay, place)
        LIMITS.require("delays", len(self.delays) - 1, "The model")
        return list(self.delays).index(delay)

    def _partial(self, value: Value, letters: str, place: Place) -> Value:
        """The derivative along each of these coordinates in turn."""
        for letter in letters:
            value = self._derivative(as_scalar(value, place), place, "xy".index(letter))
        return value

    def _shifted(self, expression: Expr, delay: Expr, place: Place) -> Expr:
        """`expression` as it was `delay` ago."""
        earlier: dict[object, Expr] = {T: variable(T) - delay}
        for key in self._inputs(expression, place):
            if key.channel < len(self.species) or key.delay:
                own = list(self.delays)[key.delay]
                is_distributed = isinstance(own.value, MemoryKernel)
                if is_distributed and AGE in variables([delay]):
                    raise place.refusal(
                        "an integral over the past cannot be delayed inside another. Write them as one."
                    )
                total = variable(own.value.later(delay)) if is_distributed else own + delay
                earlier[key] = variable(key._replace(delay=self._delay_index(total, place)))
            else:
                average = list(self.averages)[key.channel - len(self.species)]
                shifted = self._average(Average(self._shifted(average.integrand, delay, place), average.kernel), place)
                earlier[key] = variable(shifted.value._replace(order=key.order, in_y=key.in_y))
        return substitute([expression], earlier)[0]
