import subprocess
import sys

PROGRAM = """
import gc
from sbml_ssa._compile.machine import MachineCode, processor
for n in range(20):
    cycle = [MachineCode(f"define i64 @f() {{ ret i64 {n} }}", processor())]
    cycle.append(cycle)
    del cycle
    gc.collect()
"""


def test_code_that_dies_in_a_cycle_does_not_crash():
    assert subprocess.run([sys.executable, "-c", PROGRAM]).returncode == 0
