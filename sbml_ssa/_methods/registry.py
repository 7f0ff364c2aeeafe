"""Every method by name. A method's module is imported when it is first asked for."""

import functools
import importlib
from collections.abc import Iterator, Mapping

from sbml_ssa._errors import UsageError, suggestion
from sbml_ssa._methods.base import Method

AUTO = "auto"
_HOMES = {
    # One firing at a time
    "direct": "direct.Direct",
    "first-reaction": "first_reaction.FirstReaction",
    "optimized-direct": "optimized_direct.OptimizedDirect",
    "next-reaction": "next_reaction.NextReaction",
    "composition-rejection": "composition_rejection.CompositionRejection",
    "hashing-leaping": "hashing_leaping.HashingLeaping",
    "rejection": "rejection.Rejection",
    # Exact leaps
    "er-leap": "er_leap.ERLeap",
    "hier-leap": "hier_leap.HierLeap",
    "window-leap": "window_leap.WindowLeap",
    # Uniformisation
    "uniformized": "uniformized.Uniformized",
    "extrande": "extrande.Extrande",
    # Approximate
    "tau-leap": "tau_leap.TauLeap",
    "r-leap": "r_leap.RLeap",
    "path-sampling": "path_sampling.PathSampling",
    "k-skip": "k_skip.KSkip",
}


@functools.cache
def _class_at(home: str) -> type[Method]:
    module, _, name = home.partition(".")
    return getattr(importlib.import_module(f"sbml_ssa._methods.{module}"), name)


class _Registry(Mapping[str, type[Method]]):
    def __getitem__(self, name: str) -> type[Method]:
        return _class_at(_HOMES[name])

    def __iter__(self) -> Iterator[str]:
        return iter(_HOMES)

    def __len__(self) -> int:
        return len(_HOMES)


METHODS = _Registry()


def resolve(method: str | Method) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        raise UsageError(f"method needs an object, not its class. Write {method.__name__}().")
    if method == AUTO:
        return _class_at("auto.Auto")()
    if isinstance(method, str) and method in _HOMES:
        return METHODS[method]()
    raise UsageError(f"There is no method {method!r}. {suggestion(str(method), [AUTO, *_HOMES])}")
