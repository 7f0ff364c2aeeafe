"""The models of Beentjes and Baker on uniformisation, and two that expose a wrongly adapted rate."""

import math

import numpy as np

from sbml_ssa._form.model import Model
from sbml_ssa._native.struct import Floats
from sbml_ssa.adapters._builder import ModelBuilder


def isomerisation(c1: float = 0.3, c2: float = 0.1, start: tuple[int, int] = (20, 0)) -> Model:
    """X1 <-> X2. The defaults are those of Table 1 and Figure 5: at time 5, X1 has the mean 7.030029.

    Figure 2 has (0.2, 0.1, (10, 0)) and Figure 3 has (0.4, 0.1, (0, 20)), both to time 10.
    """
    builder = ModelBuilder("isomerisation")
    builder.species(X1=start[0], X2=start[1])
    builder.parameters(c1=c1, c2=c2)
    builder.reaction("X1 -> X2", "c1")
    builder.reaction("X2 -> X1", "c2")
    return builder.build()


def isomerisation_by_steps(rate: float) -> tuple[Floats, Floats, Floats]:
    """For each number of uniformised steps by time 5: its probability, and the mean and variance of X1."""
    from scipy.stats import poisson

    counts = np.arange(21.0)
    moves = (np.diag(0.3 * counts[1:], -1) + np.diag(0.1 * (20 - counts[:-1]), 1)) / rate
    moves += np.diag(1 - moves.sum(axis=1))
    laws = [np.eye(21)[20]]
    for _ in range(math.ceil(5 * rate + 12 * math.sqrt(5 * rate))):
        laws.append(laws[-1] @ moves)
    means = np.array(laws) @ counts
    variances = (np.array(laws) * (counts - means[:, None]) ** 2).sum(axis=1)
    return poisson.pmf(np.arange(len(laws)), 5 * rate), means, variances


def isomerisation_variance(rate: float, fewest_steps: list[float]) -> float:
    """Of X1 within strata that begin at these numbers of steps: the variance a run of the estimator."""
    weights, means, variances = isomerisation_by_steps(rate)
    stratum = np.searchsorted(fewest_steps, np.arange(len(weights)), "right") - 1
    centres = np.bincount(stratum, weights * means) / np.bincount(stratum, weights)
    return float(weights @ (variances + (means - centres[stratum]) ** 2))


def mapk() -> Model:
    """Kholodenko's MAPK cascade with feedback, from the start of Table 2, which ends at time 200.

    X1 and X2 are MKKK, X3 to X5 are MKK, and X6 to X8 are MAPK, each by rising phosphorylation. The paper's
    uniformisation rate 15 is no bound on the total propensity, though runs seldom pass it.
    """
    builder = ModelBuilder("MAPK cascade")
    builder.species(X1=100, X2=0, X3=300, X4=0, X5=0, X6=300, X7=0, X8=0)
    builder.parameters(V1=2.5, KI=9, K1=10, V2=0.25, K2=8, k3=0.025, k4=0.025, V5=0.75, V6=0.75)
    builder.parameters(k7=0.025, k8=0.025, V9=0.5, V10=0.5, **{f"K{n}": 15 for n in range(3, 11)})
    steps = (
        ("X1", "X2", "V1 / (1 + X8 / KI)"),
        ("X2", "X1", "V2"),
        ("X3", "X4", "k3 * X2"),
        ("X4", "X5", "k4 * X2"),
        ("X5", "X4", "V5"),
        ("X4", "X3", "V6"),
        ("X6", "X7", "k7 * X5"),
        ("X7", "X8", "k8 * X5"),
        ("X8", "X7", "V9"),
        ("X7", "X6", "V10"),
    )
    for n, (substrate, product, fastest) in enumerate(steps, 1):
        builder.reaction(f"{substrate} -> {product}", law=f"{fastest} * {substrate} / (K{n} + {substrate})")
    return builder.build()


def pure_birth() -> Model:
    """X -> 2 X from 5: at time 1 the mean is 5e = 13.591 and the variance 5e(e - 1) = 23.35.

    Not in the paper. Most runs breach the rate 7.5, and Algorithm 3.4 as printed gives the variance 28.3.
    """
    builder = ModelBuilder("pure birth")
    builder.species(X=5)
    builder.parameters(birth=1)
    builder.reaction("X -> 2 X", "birth")
    return builder.build()


def pure_birth_as_printed(runs: int, seed: int, keeps_start: bool, tests_last_step: bool) -> Floats:
    """X at time 1 by Algorithm 3.4 in plain NumPy, from the rate 7.5 and with 1.5 X after a breach.

    It is exact only with both corrections. `keeps_start`: the time of a breach is an order statistic of the
    steps since the last breach, not since time 0. `tests_last_step`: the last step too can breach the rate.
    """
    random = np.random.default_rng(seed)
    x, rate, start, taken = (np.full(runs, value) for value in (5.0, 7.5, 0.0, 0.0))
    steps = random.poisson(rate).astype(np.float64)
    live = np.flatnonzero(steps)
    while live.size:
        cut = live[x[live] > rate[live]]
        time = start[cut] + (1 - start[cut]) * random.beta(taken[cut], steps[cut] - taken[cut] + 1)
        if keeps_start:
            start[cut], taken[cut] = time, 0
        rate[cut] = 1.5 * x[cut]
        steps[cut] = taken[cut] + random.poisson(rate[cut] * (1 - time))
        taken[live] += random.geometric(x[live] / rate[live])
        live = live[taken[live] <= steps[live]]
        x[live] += 1
        if not tests_last_step:
            live = live[taken[live] < steps[live]]
    return x


def periodic_immigration() -> Model:
    """Arrivals at the rate 10 (1 + sin t) of Appendix A.1: at time pi, X is Poisson with mean 10 pi + 20."""
    builder = ModelBuilder("periodic immigration")
    builder.species(X=0)
    builder.parameters(c=10)
    builder.reaction("-> X", "c * (1 + sin(time))")
    return builder.build()
