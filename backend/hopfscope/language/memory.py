"""Integrals over the past, as inputs that are read at distributed delays.

Whatever its limits, an integral is first written over the age, the time that its delayed values lie back. A species, or
a linear expression of species, is then read at a `MemoryKernel` as it would be at a fixed delay. Any other function of
the past becomes a channel of its own, which is read in the same way.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from hopfscope.delays.memory_kernel import MemoryKernel, memory_kernels
from hopfscope.delays.panelling import Spans, UnservedKernel
from hopfscope.domains.domain import Domain
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.collecting import collected, linear_parts
from hopfscope.expressions.expression import ONE, ZERO, Expr, is_finite, substitute, variable, variables
from hopfscope.expressions.keys import AGE, Average, Input, T
from hopfscope.language.operators import TermOperators
from hopfscope.language.separation import separated
from hopfscope.language.source import Place
from hopfscope.language.terms import Term, Value, VectorTerm


class Limit(NamedTuple):
    """One end of an integral. With an `infinity` of 1 or −1 it has no value."""

    value: Expr = ZERO
    infinity: int = 0


class _Integral(NamedTuple):
    """An integral whose integrand has been lowered, with the delays and the averages that there were then."""

    place: Place
    delays: list[Expr]
    averages: list[Average]


class MemoryOperators(TermOperators):
    """Among its `delays`, a distributed one is a variable whose key is the `MemoryKernel`."""

    def __init__(self, species: Sequence[str], domain: type[Domain]) -> None:
        super().__init__(species, domain)
        self.spans: Spans = {}
        """The values of the parameters at which a kernel has to be resolved."""

    def _over_the_past(self, integrand: Callable[[], Value], limits: Sequence[Limit], place: Place) -> Value:
        """The integral over `AGE`. The delays and averages that hold that variable are forgotten afterward."""
        before = dict(self.delays), dict(self.averages)
        value = integrand()
        integral = _Integral(place, list(self.delays), list(self.averages))
        self.delays, self.averages = before
        if isinstance(value, VectorTerm):
            return VectorTerm(*(self._integrated_term(part, limits, integral) for part in value))
        return self._integrated_term(value, limits, integral)

    def _integrated_term(self, term: Term, limits: Sequence[Limit], integral: _Integral) -> Term:
        """A flux stays one if it is linear, so that it needs no channel."""
        if term.has_flux and all(self._is_linear(flux, integral.place) for flux in term.fluxes):
            return Term(*(ZERO if part is ZERO else self._integrated(part, limits, integral) for part in term))
        return Term.local(self._integrated(term.value, limits, integral))

    def _is_linear(self, expression: Expr, place: Place) -> bool:
        (slopes,) = jacobian([expression], keys := self._inputs(expression, place))
        is_straight = all(linear_parts(expression, key) for key in keys)
        return is_straight and not any(isinstance(key, Input) for key in variables(slopes))

    def _ages(self, key: Input, integral: _Integral) -> list[Expr]:
        """The delays at which an input reads the species, through any averages."""
        if key.channel < len(self.species) or key.delay:
            return [integral.delays[key.delay]]
        inner = self._inputs(integral.averages[key.channel - len(self.species)].integrand, integral.place)
        return [age for own in inner for age in self._ages(own, integral)]

    def _integrated(self, integrand: Expr, limits: Sequence[Limit], integral: _Integral) -> Expr:
        place = integral.place
        ages = {key: set(map(collected, self._ages(key, integral))) for key in self._inputs(integrand, place)}
        past = {key for key, own in ages.items() if AGE in variables(own)}
        delays = {age for key in past for age in ages[key]} or {variable(AGE)}
        line = linear_parts(next(iter(delays)), AGE)
        if len(delays) > 1 or line is None or line[1] not in (ONE, -ONE):
            raise place.refusal(
                f"in `{place.text}` every delayed value that holds the variable must be taken at the same time, "
                "such as t - s or t - tau - s."
            )
        (lag, way), (first, last) = line, limits if line[1] is ONE else limits[::-1]
        if first.infinity or last.infinity == -way.value:
            raise place.refusal(f"`{place.text}` reaches into the future, or its limits are in the wrong order.")
        start = collected(lag + way * first.value)
        width = None if last.infinity else collected(way * (last.value - first.value))
        products = separated(integrand, past.__contains__)
        if products is None:
            raise place.refusal(
                f"the integrand of `{place.text}` must be a sum of products, each of a kernel, a function of the "
                "delayed values, and a function of the present ones. Multiply it out."
            )
        result = ZERO
        for present, weight, function in products:
            weight = collected(substitute([weight], {AGE: first.value + way * variable(AGE)})[0])
            if T in variables([weight, start, width or ZERO]):
                raise place.refusal(
                    f"the kernel and the range of `{place.text}` must depend on the age alone, and not on the time t. "
                    "An integral over all of the past begins at -inf."
                )
            outer, inner = self._restored(present, integral), self._restored(function, integral)
            for mass, kernel in self._kernels(weight, start, width, place):
                result += outer * (mass * self._remembered(inner, kernel, place))
        return result

    def _kernels(self, weight: Expr, start: Expr, width: Expr | None, place: Place) -> list[tuple[Expr, MemoryKernel]]:
        if weight is ZERO or width is ZERO:
            return []
        try:
            if not is_finite(weight):
                raise UnservedKernel("has a kernel that is not a finite number.")
            found = memory_kernels(weight, start, width, self.spans)
            for _, kernel in found:
                if not kernel.parameters and (fault := kernel.fault({})):
                    raise UnservedKernel(fault)
        except UnservedKernel as unserved:
            raise place.refusal(f"`{place.text}` {unserved.detail}") from None
        return [(mass, replace(kernel, text=place.text)) for mass, kernel in found]

    def _restored(self, expression: Expr, integral: _Integral) -> Expr:
        """An expression from inside an integral, with the present in place of each value that holds its variable."""
        place, new = integral.place, {}
        for key in self._inputs(expression, place):
            delay, channel = integral.delays[key.delay], key.channel
            if channel >= len(self.species):
                average = integral.averages[channel - len(self.species)]
                if average.kernel and AGE in variables([average.kernel]):
                    raise place.refusal(
                        f"in `{place.text}` the kernel of an average depends on the age. Write a kernel that spreads "
                        "as it fades as a further equation, such as T*w_t = T*d*lap(w) + u - w."
                    )
                inner = replace(average, integrand=self._restored(average.integrand, integral))
                channel = self._channel(inner, place)
            index = 0 if AGE in variables([delay]) else self._delay_index(delay, place)
            new[key] = variable(key._replace(channel=channel, delay=index))
        return substitute([expression], new)[0]

    def _remembered(self, function: Expr, kernel: MemoryKernel, place: Place) -> Expr:
        """The mean of a function of the present values over the past, with this density."""
        if not (keys := self._inputs(function, place)):
            return function
        if not self._is_linear(function, place):
            channel = self._channel(Average(function, None, is_local=True), place)
            return variable(Input(channel, self._delay_index(variable(kernel), place)))
        new = {}
        for key in keys:
            if key.channel < len(self.species):
                new[key] = variable(key._replace(delay=self._delay_index(variable(kernel), place)))
            else:
                average = list(self.averages)[key.channel - len(self.species)]
                inner = replace(average, integrand=self._remembered(average.integrand, kernel, place))
                new[key] = variable(key._replace(channel=self._channel(inner, place)))
        return substitute([function], new)[0]
