"""The state at the start, by the plain evaluator."""

from collections.abc import Mapping

from sbml_ssa._errors import ModelError, UnknownIdError, UsageError, suggestion
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import ONE, Expr, number
from sbml_ssa._form.model import LARGEST_COUNT, Model, evaluation_order, nearest_count


def settable(model: Model, name: str) -> tuple[str, Expr]:
    """The variable that a key of `values` sets, and the factor that turns the given value into its own."""
    if not isinstance(name, str):
        raise UsageError(f"The keys of values must be ids, not {name!r}.")
    is_concentration = name[:1] == "[" and name[-1:] == "]"
    variable = name[1:-1] if is_concentration else name
    if variable in model._rules and variable in model.reactions:
        raise UsageError(f"'{variable}' is a reaction, so it cannot be set. Set a parameter of its law.")
    if variable in model._rules:
        raise UsageError(f"'{variable}' is computed by a rule, so it cannot be set. Set what the rule reads.")
    if variable not in model._initial:
        raise UnknownIdError(f"There is no '{variable}' to set. {suggestion(variable, model._initial)}")
    if is_concentration and variable not in model.species:
        raise UsageError(
            f"'{variable}' is not a species, so it has no concentration. Leave out the brackets."
        )
    return variable, model._molecules_per_concentration.get(variable, ONE) if is_concentration else ONE


def initial_values(model: Model, values: Mapping[str, float] | None = None) -> dict[str, float]:
    """Every stored variable at time 0: `values` set, initial assignments following, counts rounded."""
    definitions = {**model._rules, **model._initial}
    for name, value in (values or {}).items():
        variable, factor = settable(model, name)
        definitions[variable] = number(value) * factor
    known: dict[str, float] = {}
    memo: dict[Expr, float] = {}
    for name in evaluation_order(definitions, list(model._initial)):
        known[name] = float(evaluate(definitions[name], known, 0.0, memo))
    # Rounded last, so that initial assignments read what the file says.
    return {
        name: starting_count(name, known[name]) if name in model._counted else known[name]
        for name in model._initial
    }


def starting_count(name: str, amount: float) -> float:
    if not 0 <= amount <= LARGEST_COUNT:
        raise bad_start(name, amount)
    return float(nearest_count(amount))


def bad_start(name: str, amount: float) -> ModelError:
    if amount > LARGEST_COUNT:
        problem = "more than the 2^53 that can be counted exactly. Use a smaller scale or amount"
    else:
        problem = "which is no number of molecules. Give it an initial amount of 0 or more"
    return ModelError(f"Species '{name}' starts at {amount:g}, {problem}.")
