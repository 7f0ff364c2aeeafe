"""Turns reactions into channels, whose laws are propensities, and notes how each was read."""

from collections import Counter
from dataclasses import dataclass

from sbml_ssa._form.expr import ONE, ZERO, Expr, apply, chain
from sbml_ssa._form.model import Channel, Note
from sbml_ssa.adapters._facts import Facts, factors
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._reversible import split_law

_HIGHEST_ORDER = 20


@dataclass(slots=True)
class Reaction:
    """`law` is the net number of firings in unit time. `reactants` and `products` include fixed species."""

    id: str
    law: Expr
    changes: tuple[tuple[str, int], ...]
    reversible: bool
    reactants: list[str]
    products: list[str]


def channels_of(reaction: Reaction, facts: Facts, options: Options, notes: list[Note]) -> list[Channel]:
    laws = [reaction.law]
    if reaction.reversible:
        products = {name for name, change in reaction.changes if change > 0}
        pure_reactants = set(reaction.reactants).difference(reaction.products)
        laws = list(split_law(reaction.law, products, pure_reactants, facts) or laws)
    if options.combinatorial:
        laws = _combinatorial_laws(laws, reaction, facts, notes)
    channel = Channel(reaction.id, laws[0], reaction.changes)
    if len(laws) == 2:
        channels = _both_ways(channel, laws[1], facts)
        notes.append(Note(f"Reversible reaction '{reaction.id}' is split into two directions.", "reversible"))
    elif reaction.reversible and not facts.never_negative(channel.law):
        channels = _by_sign(channel)
        text = (
            f"The law of reversible reaction '{reaction.id}' is not forward - backward, so it fires by its "
            "sign, which understates noise. Write it as two irreversible reactions."
        )
        notes.append(Note(text, "sign"))
    else:
        _note_floor(channel, facts, notes)
        return with_negative_law(channel, facts, options.negative, notes)
    for each in channels:
        _note_floor(each, facts, notes)
    return channels


def with_negative_law(channel: Channel, facts: Facts, negative: str, notes: list[Note]) -> list[Channel]:
    """Even a law that cannot be negative now is rewritten, since a run may be given other values."""
    if negative == "error":
        return [channel]
    channels = _by_sign(channel)[: 1 if negative == "zero" else 2]
    if not facts.never_negative(channel.law):
        meaning = "it does not fire" if negative == "zero" else "it runs backward"
        text = f"Where the law of reaction '{channel.reaction}' is negative, {meaning}."
        notes.append(Note(text, "negative"))
        for backward in channels[1:]:
            _note_floor(backward, facts, notes)
    return channels


def _by_sign(channel: Channel) -> list[Channel]:
    return _pair(channel, apply("max", channel.law, ZERO), apply("max", -channel.law, ZERO))


def _both_ways(channel: Channel, backward_law: Expr, facts: Facts) -> list[Channel]:
    """Whatever is negative in one direction counts for the other, so the net rate is always the law."""
    parts: list[list[Expr]] = [[], []]
    for side, law in enumerate((channel.law, backward_law)):
        if not facts.never_negative(law):
            parts[side].append(apply("max", law, ZERO))
            parts[1 - side].append(apply("max", -law, ZERO))
        else:
            parts[side].append(law)
    return _pair(channel, chain("add", parts[0], ZERO), chain("add", parts[1], ZERO))


def _pair(channel: Channel, forward: Expr, backward: Expr) -> list[Channel]:
    undone = tuple((name, -change) for name, change in channel.changes)
    return [
        Channel(channel.reaction, forward, channel.changes, backward=channel.backward),
        Channel(channel.reaction, backward, undone, backward=not channel.backward),
    ]


def _note_floor(channel: Channel, facts: Facts, notes: list[Note]) -> None:
    law = channel.law
    for name, change in channel.changes:
        if change < 0 and not facts.vanishes_below(law, name, -change):
            text = (
                f"Reaction '{channel.reaction}' is stopped{' from running backward' * channel.backward} "
                f"when it would take '{name}' below zero, where its law need not be 0."
            )
            notes.append(Note(text, "floor"))


def _combinatorial_laws(laws: list[Expr], reaction: Reaction, facts: Facts, notes: list[Note]) -> list[Expr]:
    sides = (reaction.reactants, reaction.products)
    rewritten = [_falling_powers(law, side, facts) for law, side in zip(laws, sides, strict=False)]
    if rewritten != laws:
        text = f"Powers in the mass-action law of reaction '{reaction.id}' are read as X(X-1)..."
        notes.append(Note(text, "combinatorial"))
    return rewritten


def _falling_powers(law: Expr, consumed: list[str], facts: Facts) -> Expr:
    """`law` with X^n as X(X-1)...(X-n+1) if it is mass action, and otherwise as it is."""
    above, below = _expanded_factors(law)
    molecules = [e for e in above if e.op == "symbol" and (e.value in facts.counted or e.value in consumed)]
    others = [each for each in above if each not in molecules]
    if len(set(molecules)) == len(molecules) or facts.reads_counts(chain("mul", others + below, ONE)):
        return law
    seen: Counter[Expr] = Counter()
    falling = []
    for each in above:
        factor = each - seen[each] if seen[each] else each
        falling.append(
            apply("max", factor, ZERO) if seen[each] and each.value not in facts.counted else factor
        )
        seen[each] += each in molecules
    return chain("div", [chain("mul", falling, ONE), *below], ONE)


def _expanded_factors(law: Expr) -> tuple[list[Expr], list[Expr]]:
    """The factors of `law`, with whole powers written as products."""
    written, below = factors(law)
    above = []
    for factor in written:
        order = factor.args[1].value if factor.op == "pow" and factor.args[1].op == "number" else 0
        if order in range(1, _HIGHEST_ORDER + 1):
            base_above, base_below = factors(factor.args[0])
            above += base_above * int(order)
            below += base_below * int(order)
        else:
            above.append(factor)
    return above, below
