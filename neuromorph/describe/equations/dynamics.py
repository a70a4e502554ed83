"""A neuron's lines of text -> one checked set of trees."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from keyword import iskeyword

from neuromorph.describe.equations.parsing import FUNCTIONS, Place, parse
from neuromorph.describe.equations.trees import (
    Expression,
    Operation,
    apply,
    names_in,
    slope,
    substitute,
    walk,
)
from neuromorph.errors import ModelError, unknown_name

METHODS = ("euler", "exponential_euler", "rk4")
_GIVEN = ("I", "t")
_RESERVED = (*_GIVEN, "pi", "dt", "i_syn", "i_adapt", "g_syn", "g_adapt", *FUNCTIONS)
_NAME = r"[A-Za-z][A-Za-z0-9_]*"
_NOISE = r"(?:xi|rand)(?:_[A-Za-z0-9_]+)?"
_DEFINITION = re.compile(rf"(?:d(?P<state>{_NAME}) */ *dt|(?P<name>{_NAME})) *=(?!=)")
_ASSIGNMENT = re.compile(rf"(?P<state>{_NAME}) *(?P<operator>[-+*/]?)=(?!=)")
_MAX_SIZE, _MAX_DEPTH = 5000, 100


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The trees of a `Neuron`, with every named expression written out.

    They use state variables, parameters, `noise`, the input current ``I`` and the time ``t``.
    """

    derivatives: Mapping[str, Expression]
    """For each state variable, of which ``v`` is one."""
    named: Mapping[str, Expression]
    """The named expressions, which can be recorded."""
    threshold: Expression | None
    reset: tuple[tuple[str, Expression], ...]
    """Assignments to state variables, which follow each other."""
    refractory: Expression | None
    """If given, a cell that has fired stays refractory for as long as this holds."""
    frozen: tuple[str, ...]
    """The state variables that stand still in a refractory cell."""
    method: str

    @property
    def variables(self) -> tuple[str, ...]:
        """The state variables, and then the named expressions."""
        return (*self.derivatives, *self.named)

    @cached_property
    def uses(self) -> list[str]:
        """The names that its trees use."""
        trees = [*self.derivatives.values(), *self.named.values(), *(x for _, x in self.reset)]
        return names_in(*trees, *(x for x in (self.threshold, self.refractory) if x is not None))

    @cached_property
    def noise(self) -> tuple[str, ...]:
        """The names that get a new random value in each step."""
        return tuple(name for name in self.uses if re.fullmatch(_NOISE, name))


class Reading:
    """The lines of one neuron. Other expressions are read with the names that these define."""

    def __init__(self, owner: str, equations: object, parameters: Collection[str]) -> None:
        self._owner, self._known = owner, [*_GIVEN, *parameters]
        for name in parameters:
            if problem := _unusable(name, ()):
                raise ModelError(f"{owner}: parameters: {problem}")
        self._places: dict[str, Place] = {}
        states = [*filter(None, map(self._define, self._lines("equations", equations)))]
        if "v" not in states:
            raise ModelError(
                f"{owner}: no line gives dv/dt. Synapses need a voltage v in mV; write dv/dt = 0 if "
                "the model has none."
            )
        trees = {name: self._parse(place) for name, place in self._places.items()}
        self.named: dict[str, Expression] = {}
        for name in self._in_order({n: x for n, x in trees.items() if n not in states}):
            self.named[name] = self._written_out(trees[name], self._places[name])
        self.derivatives = {n: self._written_out(trees[n], self._places[n]) for n in states}

    def expression(self, what: str, text: object) -> Expression:
        """Read one expression."""
        if len(places := list(self._lines(what, text))) != 1:
            raise ModelError(f"{self._owner}: {what} is {text!r:.80}. Give one expression.")
        return self._written_out(self._parse(places[0]), places[0])

    def condition(self, what: str, text: object) -> Expression:
        """Read an expression that is true or false."""
        tree = self.expression(what, text)
        if not _is_condition(tree):
            raise ModelError(
                f'{self._owner}: {what} is {text!r:.80}. Give a condition, such as "v > -50".'
            )
        return tree

    def assignments(self, what: str, text: object) -> Iterator[tuple[str, Expression]]:
        """Read statements such as ``v = c; u += d``."""
        for place in self._lines(what, text):
            if not (found := _ASSIGNMENT.match(place.line)):
                raise place.error("expected a statement such as v = -65 or w += b.")
            if (state := found["state"]) not in self.derivatives:
                problem = f"{state!r} is not a state variable. Give it a line d{state}/dt = 0."
                raise place.error(problem, width=len(state))
            tree = self._parse(Place(place.owner, place.line, found.end()))
            tree = apply(found["operator"], state, tree) if found["operator"] else tree
            yield state, self._written_out(tree, place)

    def require_method(self, method: object) -> None:
        """Raise unless a method can integrate the equations."""
        if method not in METHODS:
            raise unknown_name("method of integration", method, METHODS)
        for name, tree in self.derivatives.items() if method == "exponential_euler" else ():
            if slope(tree, dict.fromkeys(["v", "I"] if name == "v" else [name], 1.0)) is None:
                raise self._places[name].error(
                    f"exponential Euler needs this to be linear in {name}, with no {name} inside a "
                    'function or a condition. Use method="rk4" or "euler".'
                )

    def _lines(self, what: str, text: object) -> Iterator[Place]:
        if not isinstance(text, str):
            raise ModelError(f"{self._owner}: {what} is {text!r:.80}, but must be text.")
        pending, depth = "", 0
        for number, whole in enumerate(text.splitlines(), 1):
            code = " ".join(whole.partition("#")[0].split())
            pending, depth = f"{pending} {code}", depth + code.count("(") - code.count(")")
            if depth <= 0 or number == len(text.splitlines()):  # An open bracket joins lines.
                where = f"{self._owner}: {what}" + f", line {number}" * ("\n" in text.strip())
                yield from (Place(where, x.strip()) for x in pending.split(";") if x.strip())
                pending, depth = "", 0

    def _define(self, place: Place) -> str | None:
        """Note the name that a line defines, and return it if it is a state variable."""
        if not (found := _DEFINITION.match(place.line)):
            raise place.error(
                "expected `dx/dt = expression` or `name = expression`. Move any factor to the right "
                "side, and give constants in parameters=."
            )
        name = found["state"] or found["name"]
        if problem := _unusable(name, self._known):
            raise place.error(problem, bool(found["state"]), len(name))
        self._known.append(name)
        self._places[name] = Place(place.owner, place.line, found.end())
        return found["state"]

    def _parse(self, place: Place) -> Expression:
        return parse(place, [*self._known, *re.findall(rf"\b{_NOISE}\b", place.line)])

    def _in_order(self, trees: Mapping[str, Expression]) -> list[str]:
        needs = {name: [x for x in names_in(tree) if x in trees] for name, tree in trees.items()}
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1]
            raise self._places[circle[0]].error(
                f"{' needs '.join(reversed(circle))}, in a circle. Make one of them a state variable."
            ) from None

    def _written_out(self, tree: Expression, place: Place) -> Expression:
        if not _too_large(tree) and not _too_large(tree := substitute(tree, self.named)):
            return tree
        raise place.error(
            f"with its named parts written out, this has over {_MAX_SIZE:,} terms or is nested over "
            f"{_MAX_DEPTH} deep. Simplify it."
        )


def _unusable(name: object, taken: Collection[str]) -> str | None:
    if not isinstance(name, str) or not re.fullmatch(_NAME, name):
        return f"{name!r:.80} is not a name. Use letters, digits and _, and begin with a letter."
    if name in _RESERVED or iskeyword(name) or re.fullmatch(_NOISE, name):
        return f"{name!r} already has a meaning in equations. Choose another name."
    return f"{name!r} is defined twice. Remove one definition." if name in taken else None


def _too_large(tree: Expression) -> bool:
    def depth(part: Expression) -> int:
        return 1 + max(map(depth, part.operands)) if isinstance(part, Operation) else 0

    return any(True for _ in islice(walk(tree), _MAX_SIZE, None)) or depth(tree) > _MAX_DEPTH


def _is_condition(tree: Expression) -> bool:
    if not isinstance(tree, Operation):
        return False
    if tree.name in ("min", "max"):
        return all(map(_is_condition, tree.operands))
    return tree.name in ("<", "<=", "==", "!=")
