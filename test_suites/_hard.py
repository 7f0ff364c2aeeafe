"""Models of the kinds that the DSMTS lacks. Each is small enough for an exact reference."""

import numpy as np

from sbml_ssa.test_suites._case import Case


def _case(name: str, title: str, end: float, text: str, select: tuple[str, ...] = ()) -> Case:
    return Case(name, text, np.linspace(0, end, 11), title=title, select=select)


def _ring(size: int) -> str:
    """Molecules hop one or two places either way, at rates that differ from place to place."""
    hops = [
        (i, (i + by) % size, 0.05 * 1.7 ** ((3 * i + by) % 7)) for i in range(size) for by in (-2, -1, 1, 2)
    ]
    reactions = [f"S{i} => S{j}; {rate:.4g}*S{i}" for i, j, rate in hops]
    return "\n".join(reactions + [f"S{i} = {i % 5}" for i in range(size)]) + "\n"


def _parallel(pairs: int) -> str:
    """Channels whose rates span three orders of magnitude, with steps of 1 to 3."""
    lines = ["X = 10"]
    for i in range(pairs):
        rate, step = 10 ** (-3 * i / pairs) / pairs, 1 + i % 3
        lines += [f"=> {step} X; {20 * rate:.4g}", f"X => ; {3 * rate:.4g}*X"]
    return "\n".join(lines) + "\n"


# Few firings a run, so that every method can be held to them in every run of the tests.
SHORT = (
    _case(
        "binding",
        "Mass action of orders 0, 1 and 2",
        4,
        """
        => A; 2
        A + B => C; 0.1*A*B
        C => B; 0.8*C
        2 A => ; 0.05*A*(A - 1)
        A = 12; B = 5; C = 0
        """,
    ),
    _case(
        "events",
        "A refill at a threshold, a timed change of rate and a delayed dose",
        5,
        """
        X => ; k*X
        X = 12; k = 0.4
        refill: at (X < 5): X = 10
        faster: at (time >= 2): k = 0.9
        dose: at 1.2 after (time >= 2.25), fromTrigger=false: X = X + 7
        """,
    ),
    _case(
        "timed-rate",
        "A rate that follows a wave, with a narrow pulse",
        5,
        """
        => X; 3*(1 + sin(2*time)) + 150*exp(-((time - 2.7)/0.02)^2)
        X => ; 0.6*X
        X = 0
        """,
    ),
    _case(
        "on-off",
        "Rates that fall to zero and return, at times all at once",
        6,
        """
        Off => On; wake*Off
        On => Off; 1.5*On
        On => On + M; 8*On
        M => ; 2*M
        Off = 1; On = 0; M = 0; wake = 1
        pause: at (time >= 1.5): wake = 0
        resume: at (time >= 4): wake = 2
        """,
    ),
    _case(
        "far-rates",
        "Rates 16 orders of magnitude apart",
        5,
        """
        A => B; 1e16*A
        B => A; 0.7*B
        => X; 1
        X => ; 0.3*X
        A = 2; B = 0; X = 0
        """,
    ),
    _case(
        "saturation",
        "Michaelis–Menten and Hill laws",
        6,
        """
        => S; 6/(1 + (P/5)^2.5)
        S => P; 5*S/(3 + S)
        P => ; 0.5*P
        S = 4; P = 0
        """,
    ),
)

HARD = (
    *SHORT,
    _case(
        "stiff",
        "Fast binding, slow catalysis",
        10,
        """
        E + S => C; 10*E*S
        C => E + S; 100*C
        C => E + P; 0.5*C
        E = 4; S = 20; C = 0; P = 0
        """,
    ),
    _case(
        "bistable",
        "Schlögl's model, started between its two stable states",
        5,
        """
        2 X => 3 X; 0.015*X*(X - 1)
        3 X => 2 X; 1e-4/6*X*(X - 1)*(X - 2)
        => X; 200
        X => ; 3.5*X
        X = 250
        """,
    ),
    _case(
        "toggle",
        "Two genes that repress each other",
        20,
        """
        => U; 16/(1 + (V/4)^2)
        => V; 16/(1 + (U/4)^2)
        U => ; U
        V => ; V
        U = 0; V = 0
        """,
    ),
    _case(
        "extinction",
        "An epidemic that dies out at once or after an outbreak",
        30,
        """
        S + I => 2 I; 0.05*S*I
        I => R; I
        S = 50; I = 1; R = 0
        """,
    ),
    _case(
        "floor",
        "A constant demand that stops when the stock runs out",
        10,
        """
        => X; 2
        2 X => ; 1.5
        X = 9
        """,
    ),
    _case("many-channels", "200 channels on one species", 10, _parallel(100)),
    _case("many-species", "A ring of 40 species and 160 channels", 2, _ring(40)),
    _case(
        "large-counts",
        "Single firings among a million million molecules",
        10,
        """
        => X; 8
        X => ; 1e-11*X
        X = 1e12
        """,
    ),
    _case(
        "large-population",
        "A chain of conversions of a million molecules",
        1,
        """
        A => B; 0.004*A
        B => C; 2*B
        A = 1e6; B = 0; C = 0
        """,
    ),
)
