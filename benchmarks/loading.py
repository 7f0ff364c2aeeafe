"""Time and memory of loading large SBML files, against libsbml's reading of the same files.

python benchmarks/loading.py [REACTIONS ...]
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model id="network">
<listOfCompartments><compartment id="cell" size="1" constant="true"/></listOfCompartments>
"""
_SPECIES = (
    '<species id="S{}" compartment="cell" initialAmount="100" hasOnlySubstanceUnits="false" '
    'boundaryCondition="false" constant="false"/>\n'
)
_REFERENCE = '<speciesReference species="S{}" stoichiometry="1" constant="true"/>'
_PARAMETER = '<parameter id="k{}" value="{}" constant="true"/>\n'
_REACTION = """<reaction id="R{}" reversible="{}">
  <listOfReactants>{}</listOfReactants>
  <listOfProducts>{}</listOfProducts>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">{}</math></kineticLaw>
</reaction>
"""


def network(reactions, reversible=False):
    """Conversions, bindings and splittings, each with a constant of its own, on half as many species."""
    species = reactions // 2

    def product(i, numbers):
        return f"<apply><times/><ci> k{i} </ci>{''.join(f'<ci> S{n} </ci>' for n in numbers)}</apply>"

    def reaction(i):
        a, b, c = ((i + step) % species for step in (0, 1, 7))
        sides = (([a], [b]), ([a, b], [c]), ([a], [b, c]))[i % 3]
        forward, backward = (product(i, side) for side in sides)
        law = f"<apply><minus/>{forward}{backward}</apply>" if reversible else forward
        references = ("".join(map(_REFERENCE.format, side)) for side in sides)
        return _REACTION.format(i, str(reversible).lower(), *references, law)

    lists = {
        "Species": map(_SPECIES.format, range(species)),
        "Parameters": (_PARAMETER.format(i, 0.01 + i * 1e-7) for i in range(reactions)),
        "Reactions": map(reaction, range(reactions)),
    }
    body = "".join(f"<listOf{name}>\n{''.join(rows)}</listOf{name}>\n" for name, rows in lists.items())
    return f"{_HEAD}{body}</model>\n</sbml>\n"


def measure(task, path):
    """Runs in a process of its own, so that the peak of memory is this task's."""
    warnings.simplefilter("ignore")
    if task == "libsbml":
        from libsbml import readSBMLFromFile as work
    else:
        import sbml_ssa as ssa

        def first_result(file):
            return ssa.simulate(file, end=0.01, points=2, seed=1, threads=1)

        work = ssa.load if task == "load" else first_result
    work(str(Path(path).with_name("warm-up.xml")))
    before, start = _peak_mebibytes(), time.perf_counter()
    kept = work(path)  # freeing it is no part of the time
    print(json.dumps([time.perf_counter() - start, _peak_mebibytes() - before]))
    return kept


def _peak_mebibytes():
    """Not getrusage's, which starts at the parent's peak."""
    status = Path("/proc/self/status")
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024 if status.exists() else math.nan


def _in_new_process(task, path):
    return json.loads(subprocess.check_output([sys.executable, __file__, "--measure", task, path]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[10_000, 100_000], metavar="REACTIONS")
    parser.add_argument("--reversible", action="store_true", help="make every law forward - backward")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(*arguments.measure)
        return
    print("| Reactions | File, MiB | libsbml, s | load, s | Ratio | First result, s | Ratio | load, MiB |")
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.xml")
        path.with_name("warm-up.xml").write_text(network(1000, arguments.reversible))
        for size in arguments.sizes:
            path.write_text(network(size, arguments.reversible))
            rounds = [
                [_in_new_process(task, path) for task in ("libsbml", "load", "result")]
                for _ in range(3 if size <= 20_000 else 1)
            ]
            (peer, _), (load, memory), (result, _) = map(min, zip(*rounds, strict=True))
            figures = " | ".join(f"{each:.2f}" for each in (peer, load, load / peer, result, result / peer))
            print(f"| {size:,} | {path.stat().st_size / 2**20:.1f} | {figures} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
