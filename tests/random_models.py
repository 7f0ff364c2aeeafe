"""Small random models in Antimony, whose master equations are quick to solve."""

import random

END = 4
_SPECIES = ("A", "B", "C")
# None is negative. {x} and {y} are species, p is set by events, S is a boundary species and r has a rule.
_OF_STATE = (
    "1/(1 + {x})",
    "{x}/(2 + {x})",
    "{x}^2.5/(8 + {x}^2.5)",
    "1/(1 + ({x}/3)^2)",
    "exp(-{x}/4)",
    "abs({x} - {y})/4",
    "piecewise(2, {x} > {y}, 0.3)",
    "max(0, 1 - {x}/5)",
    "min({x}, {y}, 2)",
    "rem({x}, 2)",
    "sqrt({x})/2",
    "(1 - {x}/4)^2/(1 + {x})",
    "r",
    "p",
    "p/(p + {x} + 1)",
    "S/2",
)
_OF_TIME = (
    "(1 + sin(3*time))",
    "time/2",
    "exp(-time)*3",
    "piecewise(3, time > 1.25 && time < 2.5, 0)",
    "5*exp(-((time - 1.7)/0.1)^2)",
    "floor(time)/2",
    "time/(1 + time + {x})",
    "cos(time + {x})^2",
    "piecewise(2, time > {x}, 0.5)",
)
_ASSIGNMENTS = (
    "p = 0",
    "p = 3",
    "p = 2 - min(p, 2)",
    "{x} = 5",
    "{x} = 0",
    "{x} = {y}",
    "S = 1",
    "{x} = floor({x}/2)",
)


def random_model(seed):
    draw = random.Random(seed)
    species = _SPECIES[: draw.choice((1, 2, 2, 3))]
    is_timed = draw.random() < 0.4

    def pick(texts):
        return draw.choice(texts).format(x=draw.choice(species), y=draw.choice(species))

    lines = [f"species {', '.join(species)}, $S", "S = 2", "p = 1"]
    lines += [f"{name} = {draw.randint(0, 6)}" for name in species]
    lines.append("r := " + pick(("({x} + 1)/({y} + 2)", "p*S/2", *(["1 + cos(time)"] * is_timed))))
    for number in range(draw.randint(2, 4)):
        reactants = draw.choices(species, k=draw.choice((0, 1, 1, 1, 2, 2, 3)) if number else 0)
        products = draw.choices(species, k=draw.randint(0, len(reactants)) if reactants else 1)
        factors = [f"k{number}"]
        if draw.random() < 0.75:  # otherwise only the floor at zero stops it
            factors += [
                f"({x} - {reactants[:at].count(x)})".replace(" - 0", "") for at, x in enumerate(reactants)
            ]
        rate = draw.uniform(0.3, 1.5) / 3 ** max(0, len(factors) - 2)
        factors += [pick(_OF_STATE)] if draw.random() < 0.5 else []
        factors += [pick(_OF_TIME)] if is_timed and draw.random() < 0.6 else []
        draw.shuffle(factors)
        reactants += ["S"] * (draw.random() < 0.2)
        lines.append(f"R{number}: {' + '.join(reactants)} => {' + '.join(products)}; {'*'.join(factors)}")
        lines.append(f"k{number} = {rate:.3f}")
    for number in range(draw.choice((0, 0, 1, 1, 2))):
        when = pick(
            ("time >= 1", "time > 2", "0.7 after time >= 1.5", "{x} > 5", "{x} == 2", "{x} + {y} < 2")
        )
        options = f"priority = {number}, t0 = {draw.choice(('true', 'false'))}"
        options += f", fromTrigger = {draw.choice(('true', 'false'))}"
        lines.append(f"E{number}: at {when}, {options}: {pick(_ASSIGNMENTS)}")
    return "\n".join(lines)
