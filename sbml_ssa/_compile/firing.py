"""Machine code that fires the first channel whose running sum exceeds a target, without a branch."""

from sbml_ssa._compile.ir import Function, Value

Changes = list[dict[int, float]]  # by channel and slot
State = dict[int, str]  # the register of each slot that changes

_MOST_SELECTED = 4  # channels of a scalar run; with more, a look-up is faster than their chain of selects


def fired(code: Function, changes: Changes, state: State, sums: list[str], target: str) -> State:
    """The state afterwards. Nothing fires if the target is NaN."""
    choose = _in_lanes if code.width > 1 else _in_pairs if len(sums) <= _MOST_SELECTED else _from_table
    steps = choose(code, changes, list(state), sums, target)
    return {slot: code.arithmetic("fadd", value, steps[slot]) for slot, value in state.items()}


def _in_lanes(
    code: Function, changes: Changes, slots: list[int], sums: list[str], target: str
) -> dict[int, Value]:
    steps: dict[int, Value] = dict.fromkeys(slots, 0.0)
    later: dict[int, float] = {}
    for change, total in zip(changes[::-1], sums[::-1], strict=True):
        is_by_now = code.compare("olt", target, total)
        for slot in sorted(change.keys() | later.keys()):
            if change.get(slot) != later.get(slot):
                steps[slot] = code.select(is_by_now, change.get(slot, 0.0), steps[slot])
        later = change
    return steps


def _in_pairs(
    code: Function, changes: Changes, slots: list[int], sums: list[str], target: str
) -> dict[int, Value]:
    """A select of scalars takes a detour through the flags, and one of two slots at once does not."""
    pair = "<2 x double>"

    def doubled(value: str) -> str:
        half = code.let(f"insertelement {pair} poison, double {value}, i32 0")
        return code.let(f"shufflevector {pair} {half}, {pair} poison, <2 x i32> zeroinitializer")

    tests = [code.let(f"fcmp olt {pair} {doubled(target)}, {doubled(total)}") for total in sums]
    steps: dict[int, Value] = {}
    for first, second in zip(slots[::2], [*slots[1::2], slots[-1]], strict=False):
        chosen = "zeroinitializer"
        for change, test in zip(changes[::-1], tests[::-1], strict=True):
            amounts = ", ".join(f"double {code.operand(change.get(slot, 0.0))}" for slot in (first, second))
            chosen = code.let(f"select <2 x i1> {test}, {pair} <{amounts}>, {pair} {chosen}")
        steps[second] = code.let(f"extractelement {pair} {chosen}, i32 1")
        steps[first] = code.let(f"extractelement {pair} {chosen}, i32 0")
    return steps


def _from_table(
    code: Function, changes: Changes, slots: list[int], sums: list[str], target: str
) -> dict[int, Value]:
    terms = [code.let(f"zext i1 {code.compare('uge', target, total)} to i64") for total in sums]
    while len(terms) > 1:
        terms = [*terms[2:], code.integer("add", *terms[:2])]
    table = code.table([change.get(slot, 0.0) for change in (*changes, {}) for slot in slots])
    row = code.pointer("double", table, code.integer("mul", terms[0], len(slots)))
    return {slot: code.load("double", row, column) for column, slot in enumerate(slots)}
