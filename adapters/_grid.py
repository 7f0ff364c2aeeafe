"""A model replicated over the cells of a grid, with diffusion between neighbours."""

import dataclasses
import math
import numbers
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbml_ssa._errors import ModelError, ModelNote, UnknownIdError, UsageError, listing, suggestion
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import Expr, contains, number, symbol, symbols
from sbml_ssa._form.initial import settable
from sbml_ssa._form.model import Channel, ChannelArray, Model, Note, VariableArray, evaluation_order
from sbml_ssa.adapters._array_input import MOST_ELEMENTS, Indices, frozen, real_values, whole_counts

_EDGES = ("closed", "periodic", "absorbing")

Shape = tuple[int, ...]


def grid(
    model: Model,
    shape: int | Sequence[int],
    diffusion: Mapping[str, float] | None = None,
    *,
    edges: str = "closed",
    initial: Mapping[str, ArrayLike] | None = None,
) -> Model:
    """A copy of `model` in each cell of a grid of 1, 2 or 3 dimensions. Species X becomes the array X.

    `diffusion` gives the rate at which one molecule hops to one neighbour: D / h² for cells of width h.
    It becomes the parameter `X.diffusion`. `edges` is "closed", "periodic" or "absorbing". `initial` gives
    species or parameters a value for each cell, as an array that broadcasts to `shape`.
    """
    if not isinstance(model, Model):
        raise UsageError(f"grid takes a Model, not {model!r:.60}. Get one from load or ModelBuilder.")
    if model._variable_arrays or model._channel_arrays:
        raise UsageError(f"'{model.name}' holds arrays already. Give grid the model of one cell.")
    if edges not in _EDGES:
        raise UsageError(f"There are no edges {edges!r}. {suggestion(str(edges), _EDGES)}")
    shape = _checked_shape(shape)
    rates = _hop_rates(model, _mapping(diffusion, "diffusion"))
    definitions, given = _given_starts(model, _mapping(initial, "initial"), shape)
    local = _local_ids(model, definitions, given)
    _refuse_what_cannot_be_copied(model, local)
    notes = _notes(model, definitions, local)
    arrays = tuple(_arrays(model, definitions, given, local, shape, rates, notes))
    if notes:
        warnings.warn(" ".join(notes[:5]), ModelNote, stacklevel=2)

    cells = frozen(np.arange(math.prod(shape), dtype=np.int32))
    transport = list(_transport(cells.reshape(shape), rates, edges))
    gone = local & model._rules.keys()
    constants = {f"{name}.diffusion": number(rate) for name, rate in rates.items()}
    return dataclasses.replace(
        model,
        species=tuple(name for name in model.species if name not in gone),
        reactions=(*model.reactions, *(array.template.reaction for array in transport)),
        parameters=(*(name for name in model.parameters if name not in gone), *constants),
        notes=(*model.notes, *notes),
        _initial={name: value for name, value in model._initial.items() if name not in local} | constants,
        _rules={name: value for name, value in model._rules.items() if name not in local},
        _molecules_per_concentration={
            name: size for name, size in model._molecules_per_concentration.items() if name not in gone
        },
        _channels=(),
        _variable_arrays=arrays,
        _channel_arrays=(*(_in_every_cell(model, c, local, cells) for c in model._channels), *transport),
    )


def _mapping(given: Any, argument: str) -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise UsageError(f"{argument} must be a dict such as {{'X': 0.1}}, not {given!r:.60}.")
    return given or {}


def _checked_shape(given: Any) -> Shape:
    sides = list(given) if np.iterable(given) else [given]
    if not 1 <= len(sides) <= 3 or not all(isinstance(s, numbers.Integral) and int(s) > 0 for s in sides):
        raise UsageError(f"The shape {given!r:.60} must be 1, 2 or 3 whole numbers above 0, as in (20, 20).")
    shape = tuple(map(int, sides))
    if 2 * len(shape) * math.prod(shape) > MOST_ELEMENTS:
        raise UsageError(f"A grid of shape {shape} has over 2^31 pairs of neighbours. Use fewer cells.")
    return shape


def _hop_rates(model: Model, diffusion: Mapping[str, float]) -> dict[str, float]:
    stored = [name for name in model.species if name in model._initial]
    for name, rate in diffusion.items():
        if name not in stored:
            raise UnknownIdError(
                f"There is no stored species {name!r} to diffuse. {suggestion(str(name), stored)}"
            )
        if not isinstance(rate, numbers.Real) or not 0 <= rate < math.inf:
            raise UsageError(f"The diffusion of '{name}' is {rate!r:.60}. Give a finite number of 0 or more.")
    return {name: float(rate) for name, rate in diffusion.items()}


def _given_starts(
    model: Model, initial: Mapping[str, ArrayLike], shape: Shape
) -> tuple[dict[str, Expr], dict[str, Any]]:
    """The definition of every id at the start, and the values of the symbols that stand for given arrays."""
    definitions = {**model._rules, **model._initial}
    given = {}
    for name, values in initial.items():
        variable, factor = settable(model, name)
        key = f"given {variable}"
        if key in given:
            raise UsageError(f"initial sets '{variable}' twice. Give its amount or its concentration.")
        given[key] = real_values(name, values)
        try:
            np.broadcast_to(given[key], shape)
        except ValueError:
            raise UsageError(
                f"The initial '{name}' has the shape {given[key].shape}. Give it the grid's, {shape}."
            ) from None
        definitions[variable] = symbol(key) * factor
    return definitions, given


def _local_ids(model: Model, definitions: Mapping[str, Expr], given: Mapping[str, Any]) -> set[str]:
    """The ids with a value in each cell: species, what channels or `initial` set, and what reads them."""
    local = {name for name in model.species if name in model._initial} | model._counted
    local.update(name for channel in model._channels for name, _ in channel.assignments)
    for name in evaluation_order(definitions, list(definitions)):
        if any(read in local or read in given for read in symbols(definitions[name])):
            local.add(name)
    return local


def _refuse_what_cannot_be_copied(model: Model, local: set[str]) -> None:
    parts = {f"The rate rule of '{name}'": [symbol(name), rate] for name, rate in model._rate_rules.items()}
    parts |= {f"The size of '{name}'": [size] for name, size in model._molecules_per_concentration.items()}
    for event in model._events:
        settings = [tree for n, value in (*event.assignments, *event.factors) for tree in (symbol(n), value)]
        parts[f"Event '{event.id}'"] = [
            t for t in (event.trigger, event.delay, event.priority, *settings) if t
        ]
    for part, trees in parts.items():
        if used := [name for name in symbols(*trees) if name in local]:
            raise ModelError(
                f"{part} uses '{used[0]}', which has a value in each cell. On a grid it may use only time "
                "and the parameters that all cells share. Remove it, or express it by those."
            )


def _notes(model: Model, definitions: Mapping[str, Expr], local: set[str]) -> list[Note]:
    notes = []
    reactions = set(model.reactions)
    if rules := [name for name in model._rules if name in local and name not in reactions]:
        text = f"These rules hold in each cell but cannot be selected on a grid: {listing(rules)}."
        notes.append(Note(text, "grid"))
    needed = evaluation_order(definitions, [name for name in model._initial if name in local])
    if sources := [name for name in needed if name in model._initial and name not in local]:
        text = f"The cells' initial values were computed from {listing(sources)}, and will not follow them."
        notes.append(Note(text, "grid"))
    return notes


def _arrays(
    model: Model,
    definitions: Mapping[str, Expr],
    given: Mapping[str, Any],
    local: set[str],
    shape: Shape,
    rates: Mapping[str, float],
    notes: list[Note],
) -> Iterator[VariableArray]:
    stored = [name for name in model._initial if name in local]
    known = dict(given)
    for name in evaluation_order(definitions, stored):
        if contains(definitions[name], "draw"):
            raise ModelError(
                f"The initial value of '{name}' is random. Draw it for each cell and pass initial."
            )
        known[name] = evaluate(definitions[name], known)
    species = set(model.species)
    for name in stored:
        values = real_values(name, np.broadcast_to(known[name], shape))
        is_counted = name in model._counted or name in rates
        yield VariableArray(
            name, whole_counts(name, values, notes) if is_counted else values, name in species
        )


def _in_every_cell(model: Model, channel: Channel, local: set[str], cells: Indices) -> ChannelArray:
    law = model._inline(channel.law)
    assignments = tuple((name, model._inline(value)) for name, value in channel.assignments)
    used = [*symbols(law, *(value for _, value in assignments)), *dict(channel.changes), *dict(assignments)]
    template = dataclasses.replace(channel, law=law, assignments=assignments)
    return ChannelArray(template, len(cells), {name: (name, cells) for name in used if name in local})


def _transport(cells: Indices, rates: Mapping[str, float], edges: str) -> Iterator[ChannelArray]:
    """A channel for each species and each ordered pair of neighbours, and for each absorbing face."""
    if not rates:
        return
    sources, targets, leavers = _neighbours(cells, edges)
    for name in rates:
        law, there = symbol(f"{name}.diffusion") * symbol(name), f"{name}.neighbour"
        if len(sources):
            hop = Channel(f"{name}.hop", law, ((name, -1), (there, 1)))
            yield ChannelArray(hop, len(sources), {name: (name, sources), there: (name, targets)})
        if len(leavers):
            yield ChannelArray(
                Channel(f"{name}.exit", law, ((name, -1),)), len(leavers), {name: (name, leavers)}
            )


def _neighbours(cells: Indices, edges: str) -> tuple[Indices, Indices, Indices]:
    """The source and target of each hop, and the cell behind each absorbing face, in the order of cells."""
    outside = -1
    padded = np.pad(cells, 1, "wrap") if edges == "periodic" else np.pad(cells, 1, constant_values=outside)
    inner = (slice(1, -1),) * cells.ndim
    shifted = [np.roll(padded, step, axis)[inner] for axis in range(cells.ndim) for step in (1, -1)]
    targets = np.stack(shifted, axis=-1)
    sources = np.broadcast_to(cells[..., None], targets.shape)
    hops = (targets != outside) & (targets != sources)
    leaves = (targets == outside) & (edges == "absorbing")
    return frozen(sources[hops]), frozen(targets[hops]), frozen(sources[leaves])
