"""The two random numbers of each step of the direct method: a logarithm, and a share from 1 up to 2.

A scalar run of a tiny model draws them a batch ahead, so that its logarithms are vector instructions too, and
gives back those that it did not use. It gets the same numbers as a run that draws them step by step.
"""

from sbml_ssa._compile.ir import Function
from sbml_ssa._compile.vector_math import logarithm, one_to_two, random_word

MOST_BATCHED = 4  # channels; with more, the draws are hidden behind the wait for the propensities
_BATCH = 16
_LOGS, _SHARES, _SAVED, _WORDS = 0, _BATCH, 2 * _BATCH, 2 * _BATCH + 4  # places in the buffer


def _logarithm_of(code: Function, word: str) -> str:
    return logarithm(code, code.arithmetic("fsub", one_to_two(code, word), 1 - 2.0**-53))


def draws_of_step(code: Function, stream: list[str]) -> tuple[str, str]:
    """It updates `stream`."""
    return _logarithm_of(code, random_word(code, stream)), one_to_two(code, random_word(code, stream))


def draws_from_batch(code: Function, step: str) -> tuple[str, str]:
    """For step number `step`, from 0, of a kernel with the arguments %streams and %steps."""
    code.entry.append(f"%batch = alloca [{_WORDS} x i64], align 64")
    for function, heading in (_word_writer(), _batch_converter()):
        code.declarations |= {*function.declarations, function.text(heading)}
    place = code.integer("and", step, _BATCH - 1)
    code.branch(code.integer("icmp eq", place, 0), "refill", "drawn")
    code.label("refill")
    left = code.integer("sub", "%steps", step)
    count = code.let(f"select i1 {code.integer('icmp slt', left, _BATCH)}, i64 {left}, i64 {_BATCH}")
    for row in range(4):
        code.store("i64", "%batch", _SAVED + row, code.load("i64", "%streams", row))
    code.do(f"call void @words(ptr %streams, ptr %batch, i64 {count})")
    code.do("call void @convert(ptr %batch)")
    code.do("br label %drawn")
    code.label("drawn")
    log, share = (code.load("double", "%batch", code.integer("add", place, at)) for at in (_LOGS, _SHARES))
    return log, share


def give_back_batch(code: Function, step: str) -> None:
    """Leave %streams as it is after the last step, whose number is `step`."""
    for row in range(4):
        code.store("i64", "%streams", row, code.load("i64", "%batch", _SAVED + row))
    used = code.integer("add", code.integer("and", step, _BATCH - 1), 1)
    code.do(f"call void @words(ptr %streams, ptr %batch, i64 {used})")


def _word_writer() -> tuple[Function, str]:
    code = Function()
    with code.at_entry():
        first = [code.load("i64", "%streams", row) for row in range(4)]
    code.do("br label %step")
    code.label("step")
    place, *stream = (
        code.let(f"phi i64 [{value}, %entry], [%next{i}, %step]") for i, value in enumerate(["0", *first])
    )
    for at in (_LOGS, _SHARES):
        code.store("i64", "%batch", code.integer("add", place, at), random_word(code, stream))
    for i, value in enumerate([code.integer("add", place, 1), *stream]):
        code.do(f"%next{i} = bitcast i64 {value} to i64")
    code.branch(code.integer("icmp sge", "%next0", "%count"), "leave", "step")
    code.label("leave")
    for row, word in enumerate(stream):
        code.store("i64", "%streams", row, word)
    code.do("ret void")
    return code, "private void @words(ptr noalias %streams, ptr noalias %batch, i64 %count)"


def _batch_converter() -> tuple[Function, str]:
    code = Function(_BATCH)
    for row, convert in enumerate((_logarithm_of, one_to_two)):
        code.store(code.real, "%batch", row, convert(code, code.load(code.word, "%batch", row)))
    code.do("ret void")
    return code, "private void @convert(ptr %batch)"
