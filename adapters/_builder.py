"""Models written in Python."""

import itertools
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbml_ssa._errors import ModelNote, UsageError
from sbml_ssa._form.expr import number
from sbml_ssa._form.mass_action import mass_action, net_changes
from sbml_ssa._form.model import Channel, ChannelArray, Event, Model, Note, VariableArray
from sbml_ssa.adapters._array_input import real_values, whole_counts
from sbml_ssa.adapters._equations import parse_equation
from sbml_ssa.adapters._scope import Declared, Each, Formula, Scope

_HIGHEST_ORDER = 100


class ModelBuilder:
    """Collects the parts of a model; `build()` returns it.

    Declare an id before using it. Each call is checked at once, and one that fails changes nothing.

        builder = ModelBuilder("dimerisation")
        builder.species(P=100, P2=0)
        builder.parameters(k1=0.0005, k2=0.01)
        builder.reaction("2 P -> P2", "k1")
        builder.reaction("P2 -> 2 P", law="k2 * P2")
        model = builder.build()
    """

    def __init__(self, name: str = "") -> None:
        if not isinstance(name, str):
            raise UsageError(f"The name of a model must be text, not {name!r:.60}.")
        self._name = name
        self._declared = Declared()
        self._channels: list[Channel] = []
        self._channel_arrays: list[ChannelArray] = []
        self._events: list[Event] = []
        self._numbered: Counter[str] = Counter()

    def species(self, /, **initial: Formula | ArrayLike) -> None:
        """Add species. An initial amount is a number, a formula, or an array that makes many species."""
        self._declare("species", initial)

    def parameters(self, /, **values: Formula | ArrayLike) -> None:
        """Add real variables, given like species. They are constant unless an event or channel sets them."""
        self._declare("parameter", values)

    def rules(self, /, **formulas: Formula) -> None:
        """Add ids that equal their formula at every instant."""
        self._declare("rule", formulas)

    def reaction(
        self,
        equation: str,
        constant: Formula | None = None,
        *,
        law: Formula | None = None,
        each: Each | None = None,
        id: str | None = None,
    ) -> None:
        """Add a one-way reaction such as "2 X + Y -> Z", with a mass-action `constant` or any `law`.

        Mass action is constant * X * (X - 1) * Y, with no division by 2. `each` makes many copies: it maps
        a symbol to an array's id and one index for each copy. An array named without an index makes one
        copy for each of its elements.
        """
        name = self._new_id(id, "R")
        scope = Scope(self._declared, f"reaction '{name}'", each)
        if (constant is None) == (law is None):
            raise UsageError(f"Give {scope.owner} either a mass-action constant or a law, and not both.")
        reactants, products = (scope.molecules(side) for side in parse_equation(equation))
        changes = net_changes(reactants, products)
        distinct = [species for species, _ in changes]
        if constant is None:
            rate = scope.rate(law)
        elif max(reactants.values(), default=0) > _HIGHEST_ORDER:
            raise UsageError(f"The order of {scope.owner} is above {_HIGHEST_ORDER}. Give it a law instead.")
        else:
            rate = mass_action(scope.rate(constant), reactants)
            distinct = list(dict.fromkeys([*distinct, *reactants]))
        self._add(Channel(name, rate, changes), scope, distinct)

    def channel(
        self,
        law: Formula,
        assign: Mapping[str, Formula],
        *,
        let: Mapping[str, Formula] | None = None,
        each: Each | None = None,
        id: str | None = None,
    ) -> None:
        """Add a clock of rate `law` that sets variables to formulas of the state before it fired.

        The formulas may draw random numbers. `let` names values that several of them share, such as one
        draw. `each` is as in `reaction`.
        """
        name = self._new_id(id, "R")
        scope = Scope(self._declared, f"channel '{name}'", each)
        rate = scope.rate(law)
        assignments = scope.assignments(assign, let)
        self._add(Channel(name, rate, (), assignments), scope, [target for target, _ in assignments])

    def event(
        self,
        trigger: str,
        assign: Mapping[str, Formula],
        *,
        let: Mapping[str, Formula] | None = None,
        delay: Formula | None = None,
        priority: Formula | None = None,
        initially_true: bool = True,
        persistent: bool = True,
        values_from_trigger_time: bool = True,
        id: str | None = None,
    ) -> None:
        """Add an event of SBML Level 3: it sets variables when `trigger` turns from false to true.

        Pass `initially_true=False` for a trigger that holds at the start to fire then.
        """
        name = self._new_id(id, "E")
        scope = Scope(self._declared, f"event '{name}'")
        condition = scope.formula(trigger)
        wait, rank = (None if x is None else scope.formula(x, may_draw=True) for x in (delay, priority))
        flags = bool(initially_true), bool(persistent), bool(values_from_trigger_time)
        event = Event(name, condition, scope.assignments(assign, let), wait, rank, *flags)
        scope.refuse_whole_arrays()
        self._events.append(event)
        self._declared.kinds[name] = "event"
        self._numbered["E"] += 1

    def build(self) -> Model:
        """The model so far. The builder stays usable, and later calls do not reach this model."""
        channels, copies = tuple(self._channels), tuple(self._channel_arrays)
        counted = Model(_channels=channels, _channel_arrays=copies)._counted
        notes: list[Note] = []
        for name, start in self._declared.initial.items():
            if name in counted and start.op == "number":
                whole_counts(name, np.asarray(start.value), notes)
        arrays = tuple(
            VariableArray(name, whole_counts(name, array.initial, notes)) if name in counted else array
            for name, array in self._declared.arrays.items()
        )
        if notes:
            warnings.warn(" ".join(notes[:5]), ModelNote, stacklevel=2)
        species, reactions, parameters = (
            tuple(name for name, kind in self._declared.kinds.items() if kind in wanted)
            for wanted in (("species",), ("reaction",), ("parameter", "rule"))
        )
        return Model(
            self._name,
            species,
            reactions,
            parameters,
            tuple(notes),
            _initial=self._declared.initial,
            _rules=self._declared.rules,
            _channels=channels,
            _events=tuple(self._events),
            _variable_arrays=arrays,
            _channel_arrays=copies,
        )

    def _declare(self, kind: str, definitions: Mapping[str, Any]) -> None:
        added = []
        try:
            for name, value in definitions.items():
                self._declared.require_free(name)
                self._define(kind, name, value)
                self._declared.kinds[name] = kind
                added.append(name)
        except UsageError:
            for name in added:
                self._declared.forget(name)
            raise

    def _define(self, kind: str, name: str, value: Any) -> None:
        scope = Scope(self._declared, f"{kind} '{name}'")
        if kind == "rule":
            formula = scope.formula(value)
            scope.refuse_whole_arrays()
            self._declared.rules[name] = formula
        elif isinstance(value, str):
            formula = scope.formula(value, may_draw=True)
            scope.refuse_arrays_at_start(formula)
            self._declared.initial[name] = formula
        elif (values := real_values(name, value)).ndim:
            self._declared.arrays[name] = VariableArray(name, values, kind == "species")
        else:
            self._declared.initial[name] = number(float(values))

    def _new_id(self, given: str | None, prefix: str) -> str:
        if given is not None:
            self._declared.require_free(given)
            return given
        numbered = (f"{prefix}{n}" for n in itertools.count(self._numbered[prefix] + 1))
        return next(name for name in numbered if name not in self._declared.kinds)

    def _add(self, channel: Channel, scope: Scope, distinct: Sequence[str]) -> None:
        copies = scope.copies(channel, distinct)
        if copies is None:
            self._channels.append(channel)
            self._declared.rules[channel.reaction] = channel.law
        elif copies.size:
            self._channel_arrays.append(copies)
        self._declared.kinds[channel.reaction] = "reaction"
        self._numbered["R"] += 1
