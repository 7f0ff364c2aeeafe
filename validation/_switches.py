"""The times at which a trigger or law changes abruptly, or a law peaks, so that no solver steps over them."""

from collections.abc import Callable

import numpy as np

from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import Expr, contains, symbols, walk
from sbml_ssa._form.states import Chain, Floats
from sbml_ssa.validation._limits import Work

_GRID = 2**15
_STEPWISE = ("lt", "le", "eq", "floor", "ceil", "trunc")
_SCAN_WORK = 3e6


class Switches:
    """Scans each condition on a grid, then bisects to the first float at which it has its new value."""

    def __init__(self, chain: Chain, triggers: list[Expr], end: float, work: Work) -> None:
        self._chain, self._work = chain, work
        self._grid = np.linspace(0, end, _GRID + 1)
        timed = [e for e in walk(triggers + chain.laws) if e.op in _STEPWISE and contains(e, "time")]
        self._conditions = {each: [n for n in symbols(each) if n in chain.columns] for each in timed}
        self._scanned: dict[tuple[Expr, tuple[float, ...]], Floats] = {}
        self.peaks = self._peaks() if chain.is_timed else np.empty(0)

    def following(self, time: float, states: Floats) -> float:
        """The first switch after `time` in any of `states`."""
        first = np.inf
        for condition, names in self._conditions.items():
            read = states[:, [self._chain.columns[name] for name in names]]
            for values in map(tuple, np.unique(read, axis=0) if names else read[:1]):
                if (condition, values) not in self._scanned:
                    self._work.spend(_SCAN_WORK)
                    known = self._chain.initial | dict(zip(names, values, strict=True))
                    self._scanned[condition, values] = self._changes(_level(condition, known))
                times = self._scanned[condition, values]
                first = times[times > time].min(initial=first)
        return float(first)

    def _changes(self, level: Callable[[Floats], Floats]) -> Floats:
        low, high = self._grid[:-1], self._grid[1:]
        found = [np.empty(0)]
        while (differ := level(low) != level(high)).any():  # again, as one cell may hold several changes
            self._work.spend(_SCAN_WORK * differ.sum())
            low, high = low[differ], high[differ]
            low = _first_change(level, low, high)
            found.append(low)
        return np.concatenate(found)

    def _peaks(self) -> Floats:
        """The turning points of each part of a law that reads the time, in the state at the start."""
        memo: dict[Expr, Floats] = {}
        for law in self._chain.laws:
            if contains(law, "time"):
                evaluate(law, self._chain.initial, self._grid, memo)
        turns = np.zeros(_GRID - 1, bool)
        for each, values in memo.items():
            if np.ndim(values) and each.op not in _STEPWISE:
                before, here, after = values[:-2], values[1:-1], values[2:]
                turns |= ((here > before) & (here > after)) | ((here < before) & (here < after))
        return self._grid[1:-1][turns]


def _level(condition: Expr, known: dict[str, float]) -> Callable[[Floats], Floats]:
    if condition.op == "eq":  # a grid would miss the one instant of equality, but not the change of sign
        difference = condition.args[0] - condition.args[1]
        return lambda times: np.nan_to_num(np.sign(evaluate(difference, known, times)))
    return lambda times: np.nan_to_num(evaluate(condition, known, times))


def _first_change(level: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    old = level(low)
    below, above = low.view(np.int64), high.view(np.int64)  # positive floats are ordered as their bits
    while (above - below > 1).any():
        middle = below + (above - below) // 2
        same = level(middle.view(float)) == old
        below, above = np.where(same, middle, below), np.where(same, above, middle)
    return above.view(float)
