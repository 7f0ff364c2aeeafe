"""How long the gene takes to make 100 proteins, and how that changes if it switches on sooner."""

from pathlib import Path

import numpy as np

import sbml_ssa as ssa

model = ssa.load(Path(__file__).with_name("gene.ant"))
for k_on in (0.05, 0.1, 0.2):
    result = ssa.simulate(model, end=2000, runs=2000, seed=1, values={"k_on": k_on}, until="Protein >= 100")
    print(f"k_on = {k_on}: the median time is {np.median(result.stop_times):.1f}")
