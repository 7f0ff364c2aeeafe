"""The two models of Milios and Gilmore on path sampling. The paper prints neither, so ours may differ."""

from sbml_ssa._form.model import Model
from sbml_ssa.adapters._builder import ModelBuilder


def lacy() -> Model:
    """Expression of LacZ and LacY, with the paper's 21 reactions and 22 species. It runs to time 1,000.

    The constants and the start (1 promoter, 3 polymerases, 30 ribosomes) are those of a Bio-PEPA model in
    Milios's U-check project; whether the paper used them is unknown. The usual version has 35 polymerases
    and 350 ribosomes, and a 22nd reaction that splits catalysis into binding and release.
    """
    reactions = [
        ("PLac + RNAP -> PLacRNAP", 0.17),
        ("PLacRNAP -> PLac + RNAP", 10),
        ("PLacRNAP -> TrLacZ1", 1),
        ("TrLacZ1 -> RbsLacZ + PLac + TrLacZ2", 1),
        ("TrLacZ2 -> TrLacY1", 0.015),
        ("TrLacY1 -> RbsLacY + TrLacY2", 1),
        ("TrLacY2 -> RNAP", 0.36),
    ]
    builder = ModelBuilder("LacY")
    builder.species(PLac=1, RNAP=3, PLacRNAP=0, TrLacZ1=0, TrLacZ2=0, TrLacY1=0, TrLacY2=0, Ribosome=30)
    for gene, elongation in (("LacZ", 0.015), ("LacY", 0.036)):
        builder.species(**{form + gene: 0 for form in ("Rbs", "RbsRibosome", "TrRbs", "", "dgr", "dgrRbs")})
        reactions += [
            (f"Ribosome + Rbs{gene} -> RbsRibosome{gene}", 0.17),
            (f"RbsRibosome{gene} -> Ribosome + Rbs{gene}", 0.45),
            (f"RbsRibosome{gene} -> TrRbs{gene} + Rbs{gene}", 0.4),
            (f"TrRbs{gene} -> {gene}", elongation),
            (f"{gene} -> dgr{gene}", 6.42e-5),
            (f"Rbs{gene} -> dgrRbs{gene}", 0.3),
        ]
    builder.species(lactose=0, product=0)
    reactions += [("LacZ + lactose -> LacZ + product", 5.731e-4), ("LacY -> LacY + lactose", 14)]
    for n, (equation, constant) in enumerate(reactions, 1):
        builder.parameters(**{f"k{n}": constant})
        builder.reaction(equation, f"k{n}")
    return builder.build()


def goldbeter(scale: float = 1000) -> Model:
    """Goldbeter's mitotic oscillator of 1991 with its seven reactions. The paper runs it to time 10.

    A substitute: the constants and molecule scale of the paper's Bio-PEPA version were not found. Ours are
    the constants of BioModels' BIOMD0000000003, with `scale` molecules to a unit of concentration. We have
    five species (cyclin C, and kinase M and protease X in two forms each), where the paper counts six.
    """
    builder = ModelBuilder("Goldbeter")
    builder.parameters(Omega=scale, vi=0.025, kd=0.01, vd=0.25, Kd=0.02, Kc=0.5)
    builder.parameters(VM1=3, V2=1.5, VM3=1, V4=0.5, K1=0.005, K2=0.005, K3=0.005, K4=0.005)
    builder.species(C="ceil(Omega / 100)", active_M="C", active_X="C")
    builder.species(inactive_M="Omega - active_M", inactive_X="Omega - active_X")
    builder.reaction("-> C", "vi * Omega")
    builder.reaction("C ->", "kd")
    builder.reaction("C ->", law="vd * active_X * C / (Kd * Omega + C)")
    steps = (
        ("inactive_M", "active_M", "VM1 * Omega * C / (Kc * Omega + C)"),
        ("active_M", "inactive_M", "V2 * Omega"),
        ("inactive_X", "active_X", "VM3 * active_M"),
        ("active_X", "inactive_X", "V4 * Omega"),
    )
    for n, (substrate, product, fastest) in enumerate(steps, 1):
        law = f"{fastest} * {substrate} / (K{n} * Omega + {substrate})"
        builder.reaction(f"{substrate} -> {product}", law=law)
    return builder.build()
