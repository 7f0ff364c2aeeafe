"""Small SBML documents for tests, and what a loaded model means by the plain evaluator."""

from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.initial import initial_values

COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
CELL = '<listOfCompartments><compartment id="cell" size="2" constant="true"/></listOfCompartments>'


def math(content):
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{content}</math>'


def call(operator, *args):
    """MathML. An argument is MathML, a number or an id."""
    head = operator if operator.startswith("<") else f"<{operator}/>"
    return f"<apply>{head}{''.join(map(term, args))}</apply>"


def term(value):
    if not isinstance(value, str):
        return f"<cn>{value}</cn>"
    return value if value.startswith("<") else f"<ci>{value}</ci>"


def csymbol(name):
    return f'<csymbol definitionURL="http://www.sbml.org/sbml/symbols/{name}">f</csymbol>'


def sbml(content, attributes="", model='id="m"', after=""):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" {attributes}>\n'
        f"<model {model}>\n{content}\n</model>\n{after}</sbml>\n"
    )


def decay(law=None, more="", **document):
    """Twenty molecules of X in a compartment of size 2, which the reaction `loss` takes away."""
    species = (
        '<species id="X" compartment="cell" initialAmount="20" hasOnlySubstanceUnits="false" '
        'boundaryCondition="false" constant="false"/>'
    )
    reference = '<speciesReference species="X" stoichiometry="1" constant="true"/>'
    return sbml(
        f"{CELL}\n<listOfSpecies>{species}</listOfSpecies>\n"
        '<listOfParameters><parameter id="k" value="0.5" constant="true"/></listOfParameters>\n'
        f'<listOfReactions><reaction id="loss" reversible="false">\n'
        f"<listOfReactants>{reference}</listOfReactants>\n"
        f"<kineticLaw>{math(term(law or call('times', 'k', 'X')))}</kineticLaw>\n"
        f"</reaction></listOfReactions>\n{more}",
        **document,
    )


def rates(model, time=0.0, **values):
    """The law of each channel at the start, with `values` set."""
    state = initial_values(model, values)
    return [float(evaluate(model._inline(each.law), state, time)) for each in model._channels]


def meaning(model):
    """Equal for models that give the same paths."""
    return model.species, dict(model._initial), dict(model._rules), model._channels, model._events


def kinds(model):
    return [note.kind for note in model.notes]
