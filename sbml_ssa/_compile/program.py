"""A model made ready to run. It holds no values that a caller can set, so it is built once a model."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from sbml_ssa._compile import shapes
from sbml_ssa._compile.continuous import RateRules, condition, largest, write_crossings, write_windows
from sbml_ssa._compile.events import write_events
from sbml_ssa._compile.factoring import dependents
from sbml_ssa._compile.formulas import Formula, assignments_of, law_of, watched_of
from sbml_ssa._compile.network import Graph, Network
from sbml_ssa._compile.script import Script
from sbml_ssa._compile.slots import DOUBT, Slots
from sbml_ssa._compile.tables import Tables, dynamic_reads
from sbml_ssa._compile.tape import TapeWriter
from sbml_ssa._compile.templates import Templates
from sbml_ssa._compile.timed import TimedChannel, split
from sbml_ssa._errors import ModelError
from sbml_ssa._form.arrays import copies
from sbml_ssa._form.expr import TIME, Expr, walk
from sbml_ssa._form.model import Channel, ChannelArray, Event, Model
from sbml_ssa._native.struct import Floats, Indices, Ints

T = TypeVar("T")

_building = threading.RLock()


def program_of(model: Model, until: Expr | None = None) -> Program:
    """`until` is a condition that ends a run."""
    with _building:
        if ("program", until) not in model._derived:
            model._derived["program", until] = Program(model, until)
        return model._derived["program", until]


class Program:
    """Methods use `network`, `bounded_network`, the graphs and `kept`; the rest is the driver's."""

    def __init__(self, model: Model, until: Expr | None = None) -> None:
        self.model = model
        self.slots = slots = Slots(model)
        self._kept: dict[Hashable, Any] = {}
        self.rate_rules = RateRules(model)
        ending = None if until is None else Event("until", until, (), initially_true=False)
        self.events = (*model._events, ending) if ending else model._events
        triggers = [condition(self.resolved(event.trigger)) for event in self.events]
        self.true_channels, self.arrays = self._resolved_channels()
        self.channels, timed, sure_rows = self._without_time(triggers)
        self.timed = timed
        switches = [self.resolved(each) for each in self.rate_rules.switch_tests]
        watched = self._watched([*triggers, *switches, *map(self.resolved, self.rate_rules.slopes)])
        watched += [DOUBT] if timed else []

        tape = TapeWriter(slots)
        derived = tape.segment()
        templates = self._templates(watched)
        count = len(self.channels) + sum(array.size for array in self.arrays)
        self.laws = [(law_of if each.rows[0] < count else watched_of)(each, derived) for each in templates]
        assignments = [assignments_of(each, derived) for each in templates if each.assignments]
        looked_at = tape.segment([*triggers, *watched])
        events = write_events(self.events, looked_at.position, ending, self.resolved, tape)
        crossings, self.searched = write_crossings([*triggers, *switches], tape)
        windows, flows = write_windows(timed, sure_rows, tape), self.rate_rules.write(tape)
        # Slots of their own, because a watched variable's slot holds its new value.
        watched_slots = [slots.reserve(1) for _ in watched]
        for source, target in zip(looked_at.results[len(triggers) :], watched_slots, strict=True):
            looked_at.copy(source, target)
        self._tables = Tables(slots, self.channels, self.arrays, self.laws, assignments, watched_slots)
        self.bare_network = network = self._tables.network  # enough to fire channels, not to find their rates
        self._fill(network.assignment_address, shapes.assignments, self._tables.assignment_shapes)
        self.tape = tape.finish()
        self.memory = slots.memory()
        self.script = Script(
            derived=derived.position,
            is_plain=not (self.events or timed or model._rate_rules),
            variable_end=slots.variable_end,
            gain=_gains(network),
            events=events,
            crossings=crossings,
            windows=windows,
            flows=flows,
        )

    def resolved(self, root: Expr) -> Expr:
        return self.rate_rules.resolved(root)

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` returns, made once for this program."""
        with _building:
            if key not in self._kept:
                self._kept[key] = make()
            return self._kept[key]

    @property
    def network(self) -> Network:
        """Ready for `propensity` and `fire`."""
        self._fill(self.bare_network.law_address, shapes.value, self._tables.law_shapes)
        return self.bare_network

    @property
    def bounded_network(self) -> Network:
        """Ready for `propensity_bounds` and `watched_stay` as well."""
        self._fill(self.bare_network.lower_address, shapes.lower_bound, self._tables.law_shapes)
        self._fill(self.bare_network.upper_address, shapes.upper_bound, self._tables.law_shapes)
        return self.network

    @cached_property
    def changing_slots(self) -> Indices:
        """The variables that firings, events or rate rules change."""
        changes = np.zeros(self.slots.variable_end, bool)
        changes[self.slots.of(DOUBT.value) + 1 : self.slots.dynamic_end] = True
        changes[self.script.events.target_slot] = changes[self.script.flows.slot] = True
        return np.flatnonzero(changes).astype(np.int32)

    @property
    def readers(self) -> Graph:
        """For each dynamic slot, the channels whose propensity reads it."""
        return self.kept("readers", self._readers)

    @property
    def dependents(self) -> Graph:
        """For each channel, those whose propensity it may change. It can be far larger than `readers`."""
        return self.kept("dependents", self._dependents)

    def _fill(self, addresses: Ints, write: shapes.Writer, formulas: list[Formula]) -> None:
        if formulas:
            addresses[:] = self.kept(write, lambda: shapes.compile_shapes(write, formulas))[1]

    def _resolved_channels(self) -> tuple[list[Channel], list[ChannelArray]]:
        channels, arrays = [self._resolved_channel(each) for each in self.model._channels], []
        for array in self.model._channel_arrays:
            array = replace(array, template=self._resolved_channel(array.template))
            if TIME in walk([array.template.law]):
                channels += copies(self.model, array)
            elif array.size:
                arrays.append(array)
        return channels, arrays

    def _resolved_channel(self, channel: Channel) -> Channel:
        law = self.resolved(channel.law)
        if law is channel.law and not channel.assignments:
            return channel
        return replace(
            channel, law=law, assignments=tuple((n, self.resolved(v)) for n, v in channel.assignments)
        )

    def _without_time(self, triggers: list[Expr]) -> tuple[list[Channel], list[TimedChannel], list[int]]:
        channels = list(self.true_channels)
        continuous = [
            *((f"The law of '{c.reaction}'", c.law) for c in (*channels, *(a.template for a in self.arrays))),
            *(
                (f"The trigger of '{e.id}'", trigger)
                for e, trigger in zip(self.events, triggers, strict=True)
            ),
            *((f"The rate rule of '{n}'", self.model._inline(s)) for n, s in self.model._rate_rules.items()),
        ]
        special = dependents((root for _, root in continuous), lambda each: each.op in ("time", "draw"))
        for owner, root in continuous:
            if root in special and any(each.op == "draw" for each in walk([root])):
                raise ModelError(
                    f"{owner} draws a random number, but must hold at every instant. "
                    "Draw it in an initial assignment or an event."
                )
        rows = [row for row, channel in enumerate(channels) if channel.law in special]
        memo: dict[Expr, Any] = {}
        timed = [split(channels[row], ordinal + 1, self.slots, memo) for ordinal, row in enumerate(rows)]
        for row, each in zip(rows, timed, strict=True):
            channels[row] = each.sure
            channels.append(each.doubtful)
        return channels, timed, rows

    def _watched(self, roots: list[Expr]) -> list[Expr]:
        dynamic, timed = (
            dependents(roots, self.slots.is_dynamic),
            dependents(roots, lambda each: each is TIME),
        )
        return largest(roots, lambda each: each in dynamic and each not in timed)

    def _templates(self, watched: list[Expr]) -> list[Any]:
        templates, watching = Templates(self.slots), Templates(self.slots)
        for row, channel in enumerate(self.channels):
            templates.add(row, channel)
        row = len(self.channels)
        for array in self.arrays:
            templates.add_array(row, array)
            row += array.size
        for position, each in enumerate(watched):
            watching.add(row + position, Channel("", each))
        return templates.finish() + watching.finish()

    def reads(self) -> tuple[Indices, Indices]:
        """Pairs of a dynamic slot and a channel whose propensity reads it, in no order."""
        network = self.bare_network
        slots, rows = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        for formula in (law.formula for law in self.laws if law.formula.rows[0] < network.channels):
            for read in dynamic_reads(formula):
                slots.append(np.broadcast_to(np.int32(read), formula.rows.shape))
                rows.append(formula.rows)
        return np.concatenate(slots), np.concatenate(rows)

    def _readers(self) -> Graph:
        from scipy.sparse import coo_array

        network, places = self.bare_network, self.reads()
        shape = (network.dynamic_end, network.channels)
        matrix = coo_array((np.ones(len(places[0]), bool), places), shape=shape).tocsr()
        return Graph(start=matrix.indptr, items=matrix.indices)

    def _dependents(self) -> Graph:
        from scipy.sparse import csr_array

        def matrix(start: Any, items: Any, width: int) -> Any:
            return csr_array((np.ones(len(items), bool), items, start), shape=(len(start) - 1, width))

        network, readers = self.bare_network, self.readers
        writes = matrix(network.change_start, network.change_slot, network.dynamic_end)
        product = writes @ matrix(readers.start, readers.items, network.channels)
        product.sort_indices()
        return Graph(start=product.indptr, items=product.indices)


def _gains(network: Network) -> Floats:
    gains = np.zeros(network.dynamic_end)
    np.maximum.at(gains, network.change_slot, network.change_amount)
    return gains[: network.count_end]
