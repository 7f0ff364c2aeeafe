"""`stationary`: checks the arguments, and hands the model to one of the three methods."""

from collections.abc import Mapping, Sequence
from typing import Any

from sbml_ssa._arguments import model_of, seed_of, table_of
from sbml_ssa._errors import UsageError, suggestion
from sbml_ssa._form.states import Bounds, TooManyStatesError, reachable
from sbml_ssa._numbers import finite_number, whole_number
from sbml_ssa._stationary.baselines import long_run_law, truncated_law
from sbml_ssa._stationary.blocks import ClosedSetError, blocks_of_boxes, states_within
from sbml_ssa._stationary.complement import Settings, complement_law
from sbml_ssa._stationary.discovery import discover_blocks
from sbml_ssa._stationary.law import StationaryLaw
from sbml_ssa._stationary.network import Box, Network
from sbml_ssa._stationary.scatter import scattered_states

_OPTIONS_OF_METHODS = {
    "complement": ("tolerance", "duration", "inside", "paths", "coupling"),
    "truncation": ("bounds",),
    "long-run": ("duration",),
}
_MOST_SETS = 64


def stationary(
    model: Any,
    sets: Sequence[Box] | None = None,
    *,
    method: str = "complement",
    values: Mapping[str, float] | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    duration: float | None = None,
    inside: str | None = None,
    paths: int | None = None,
    coupling: str | None = None,
    bounds: Box | None = None,
) -> StationaryLaw:
    """The stationary law of a model, also of one that switches too rarely to be simulated.

    The default method is that of Milias-Argeitis and Lygeros (2011): the time inside the metastable sets is
    solved for, and only the way between them is simulated.

    Args:
        model: A Model, or anything that `load` accepts.
        sets: Disjoint boxes such as {"x": (0, 2), "y": (6, 30)}, with inclusive ranges. None finds the sets.
        method: "complement", "truncation" (solve the chain within `bounds`) or "long-run" (watch one run).
        values: Parameters and initial amounts to set.
        seed: Without one, one is drawn and stored in the result.
        tolerance: The estimated L1 error at which to stop; 0.001 by default.
        duration: In place of a tolerance, the model time to spend outside the sets; or that of a long run.
        inside: How the law inside each set is found: "computation" (default) or "simulation".
        paths: How many paths through each set are simulated; 10,000 by default.
        coupling: The sets are weighed by the "time" in each (default), or by the "balance" of their flows.
        bounds: The box to which a truncation keeps. A model with finitely many states needs none.

    Raises:
        ModelError: The model has events, time or an absorbing state, or a set is too large.
        SimulationError: The sets are too seldom reached from each other to be weighed.
    """
    options = {"tolerance": tolerance, "duration": duration, "inside": inside, "paths": paths}
    _check_options(method, {**options, "coupling": coupling, "bounds": bounds})
    settings = _settings(tolerance, duration, inside, paths, coupling)
    seed = seed_of(seed)
    names, table = table_of(values)
    values = dict(zip(names, table[0].tolist(), strict=True))
    network = Network(model_of(model), values)
    boxes = _boxes(network, sets)
    if method == "truncation":
        box = network.bounds({} if bounds is None else bounds, "bounds")
        return truncated_law(
            network, states_within(network, box, "The truncation", network.start[None]), boxes
        )
    if method == "long-run":
        if settings.duration is None:
            raise UsageError("method='long-run' needs a duration: the model time that the run lasts.")
        return long_run_law(network, boxes, values, settings.duration, seed)
    starts = scattered_states(network, seed)
    try:
        blocks = blocks_of_boxes(network, boxes, starts) if boxes else discover_blocks(network, starts, seed)
    except ClosedSetError as error:
        if boxes:
            raise
        return _whole_chain(network, error)
    return complement_law(network, blocks, starts, settings, seed)


def _whole_chain(network: Network, closed: ClosedSetError) -> StationaryLaw:
    """A well that holds all there is leaves nothing to simulate."""
    try:
        return truncated_law(network, reachable(network).rows)
    except TooManyStatesError:
        raise closed from None


def _check_options(method: str, options: Mapping[str, Any]) -> None:
    _choice("method", method, list(_OPTIONS_OF_METHODS))
    for name, value in options.items():
        if value is not None and name not in _OPTIONS_OF_METHODS[method]:
            owner = next(each for each, names in _OPTIONS_OF_METHODS.items() if name in names)
            raise UsageError(f"{name} does not apply to method='{method}'. Leave it out, or use '{owner}'.")


def _settings(tolerance: Any, duration: Any, inside: Any, paths: Any, coupling: Any) -> Settings:
    if tolerance is not None and duration is not None:
        raise UsageError("tolerance and duration each say when to stop. Give only one of them.")
    settings = Settings(
        inside="computation" if inside is None else _choice("inside", inside, ["computation", "simulation"]),
        coupling="time" if coupling is None else _choice("coupling", coupling, ["time", "balance"]),
        tolerance=0.001 if tolerance is None else _positive("tolerance", tolerance),
        duration=None if duration is None else _positive("duration", duration),
        paths=10_000 if paths is None else whole_number("paths", paths, 32),
    )
    if paths is not None and settings.inside != "simulation":
        raise UsageError("paths applies only to inside='simulation'. Add that, or leave paths out.")
    return settings


def _boxes(network: Network, sets: Any) -> list[Bounds]:
    if sets is None:
        return []
    if isinstance(sets, str) or not isinstance(sets, Sequence) or not 0 < len(sets) <= _MOST_SETS:
        raise UsageError(
            f"sets must be a list of 1 to {_MOST_SETS} boxes, as in [{{'x': (0, 2)}}, {{'x': (9, 30)}}], or "
            f"None to find them; not {sets!r:.60}."
        )
    return [network.bounds(box, f"Set {number}") for number, box in enumerate(sets, 1)]


def _choice(name: str, value: Any, choices: list[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"There is no {name}={value!r:.60}. {suggestion(str(value), choices)}")
    return value


def _positive(name: str, value: Any) -> float:
    if finite_number(name, value) <= 0:
        raise UsageError(f"{name} must be above 0, not {value!r}.")
    return float(value)
