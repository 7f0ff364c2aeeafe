"""The 39 models of the Discrete Stochastic Models Test Suite, written from their reactions and constants.

The suite is the work of Thomas Evans, Colin Gillespie and Darren Wilkinson: "The SBML discrete stochastic
models test suite", Bioinformatics 24 (2008) 285–286. The cases are in the order of the SBML Test Suite.
"""

import numpy as np

from sbml_ssa.test_suites._case import Case

_TIMES = np.arange(51.0)


def _in_cell(species: str, size: float = 1, amounts: bool = True) -> str:
    members = ", ".join(f"{name} in Cell" for name in species.split())
    return f"compartment Cell = {size}\n{'substanceOnly ' * amounts}species {members}\n"


def _birth_death(
    birth: str = "Lambda*X",
    death: str = "Mu*X",
    values: str = "Lambda = 0.1; Mu = 0.11",
    start: str = "100",
    sink: str = "",
    cell: str = "",
) -> str:
    reactions = f"Birth: X => 2 X; {birth}\nDeath: X => {sink}; {death}\n"
    return f"{cell or _in_cell(f'X {sink}')}{reactions}X = {start}; {values}\n{'Sink = 0' * bool(sink)}\n"


def _immigration_death(
    alpha: float, mu: float = 0.1, batch: int = 1, source: str = "", sink: str = "", more: str = ""
) -> str:
    species = f"X {source} {sink}"
    reactions = f"Immigration: {source} => {batch} X; Alpha\nDeath: X => {sink}; Mu*X\n"
    empty = "; ".join(f"{name.lstrip('$')} = 0" for name in species.split())
    return f"{_in_cell(species)}{reactions}{empty}; Alpha = {alpha}; Mu = {mu}\n{more}\n"


def _dimerisation(start: int = 100, k1: float = 0.001, k2: float = 0.01, reset: str = "") -> str:
    reactions = "Dimerisation: 2 P => P2; k1*P*(P - 1)/2\nDisassociation: P2 => 2 P; k2*P2\n"
    event = f"reset: at ({reset}): P = 100, P2 = 0\n" * bool(reset)
    return f"{_in_cell('P P2')}{reactions}P = {start}; P2 = 0; k1 = {k1}; k2 = {k2}\n{event}"


def _dimers_alone(law: str) -> str:
    reactions = f"Dimerisation: => P2; {law}\nDisassociation: P2 => ; k2*P2\n"
    return f"{_in_cell('P2')}{reactions}P2 = 0; k1 = 0.001; k2 = 0.01\n"


# Antimony has no local parameters, so the cases that test them differ here only in their constants.
_BIRTH_DEATH = {
    "basic": _birth_death(),
    "constants in the laws": _birth_death("0.1*X", "0.11*X"),
    "fast, mostly extinct": _birth_death(values="Lambda = 1; Mu = 1.1"),
    "from 10": _birth_death(start="10"),
    "from 10,000": _birth_death(start="10000"),
    "boundary sink": _birth_death(sink="$Sink"),
    "counted sink": _birth_death(sink="Sink"),
    "amounts in volume 1": _birth_death(cell=_in_cell("X", 1)),
    "amounts in volume 2": _birth_death(cell=_in_cell("X", 2)),
    "concentrations in volume 1": _birth_death(start="100/Cell", cell=_in_cell("X", 1, amounts=False)),
    "concentrations in volume 2": _birth_death(start="100/Cell", cell=_in_cell("X", 2, amounts=False)),
    "factors that cancel": _birth_death("Lambda*X*0.5*2"),
    "halved law": _birth_death("Lambda*X*0.5", values="Lambda = 0.2; Mu = 0.11"),
    "two divisions": _birth_death("Lambda*X/2/0.5"),
    "halved count": _birth_death("Lambda*(X/2)/0.5"),
    "bracketed divisor": _birth_death("Lambda*X/(2/2)"),
    "volume 1 in the laws": _birth_death("Cell*Lambda*X", "Cell*Mu*X"),
    "volume 0.5 in the laws": _birth_death("Cell*Lambda*X", "Cell*Mu*X", cell=_in_cell("X", 0.5)),
    "assignment rule": _birth_death(cell=_in_cell("X y")) + "y := 2*X\n",
}
_IMMIGRATION_DEATH = {
    "rate 1": _immigration_death(1),
    "rate 10": _immigration_death(10),
    "rate 5": _immigration_death(5),
    "rate 1,000": _immigration_death(1000),
    "boundary source and sink": _immigration_death(10, source="$Source", sink="$Sink"),
    "counted sink": _immigration_death(10, source="$Source", sink="Sink"),
    "constant sink": _immigration_death(10, source="$Source", sink="$Sink", more="const Sink"),
    "unused parameter": _immigration_death(1, more="k = 2"),
    "reset at time 25": _immigration_death(1, more="reset: at (time >= 25): X = 50"),
    "reset at time 22.5": _immigration_death(1, more="reset: at (time >= 22.5): X = 20"),
}
_DIMERISATION = {
    "from 100": _dimerisation(),
    "from 1,000": _dimerisation(1000, 0.0002, 0.004),
    "reset at time 25": _dimerisation(reset="time >= 25"),
    "reset above 30 dimers": _dimerisation(reset="P2 > 30"),
    "dimers alone": _dimers_alone("0.5*k1*(100 - 2*P2)*(99 - 2*P2)"),
    "dimers alone, halved last": _dimers_alone("k1*(100 - 2*P2)*(100 - 2*P2 - 1)/2"),
    "dimers alone, once more": _dimers_alone("k1*(100 - 2*P2)*(100 - 2*P2 - 1)/2"),
}
_BATCHES = {
    "of 5": _immigration_death(1, 0.2, batch=5),
    "of 10": _immigration_death(1, 0.4, batch=10),
    "of 100": _immigration_death(1, 4, batch=100),
}
_FAMILIES = {
    "Birth–death": _BIRTH_DEATH,
    "Immigration–death": _IMMIGRATION_DEATH,
    "Dimerisation": _DIMERISATION,
    "Immigration in batches": _BATCHES,
}

DSMTS = tuple(
    Case(f"dsmts-{number:03}-{variant:02}", text, _TIMES, title=f"{family}: {title}")
    for number, (family, models) in enumerate(_FAMILIES.items(), 1)
    for variant, (title, text) in enumerate(models.items(), 1)
)
