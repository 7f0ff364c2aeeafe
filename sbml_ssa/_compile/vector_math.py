"""Random numbers, logarithms and powers without branches or library calls, at any vector width."""

import math
import struct

from sbml_ssa._compile.ir import Function, Value

# A Chebyshev fit of (2 atanh(s) / s - 2) / s^2 in s^2, for |s| < 0.1716. It adds 0.02 ulp to a logarithm.
_ATANH = (
    *(0.14616721179861816, 0.15331699633543858, 0.18182889786191042, 0.2222221112572281),
    *(0.28571428626031065, 0.3999999999989938, 0.666666666666667),
)
_LN2, _LN2_REST = math.log(2), 2.3190468138462996e-17
_MANTISSA = 2**52 - 1
_LARGEST_EXPONENT = 700.0
_MOST_INLINED_POWERS = 8


def _bits(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little")


def random_word(code: Function, stream: list[str]) -> str:
    """The same xoshiro256++ as in _native/random.py. It updates `stream`."""

    def rotate(word: str, bits: int) -> str:
        return code.integer("or", code.integer("shl", word, bits), code.integer("lshr", word, 64 - bits))

    a, b, c, d = stream
    db, ca = code.integer("xor", d, b), code.integer("xor", c, a)
    shifted = code.integer("shl", b, 17)
    stream[:] = (
        code.integer("xor", a, db),
        code.integer("xor", b, ca),
        code.integer("xor", ca, shifted),
        rotate(db, 45),
    )
    return code.integer("add", rotate(code.integer("add", a, d), 23), a)


def one_to_two(code: Function, word: str) -> str:
    """Uniform on the 2^52 floats from 1 up to 2."""
    return code.from_bits(code.integer("or", code.integer("lshr", word, 12), _bits(1.0)))


def _polynomial(code: Function, coefficients: tuple[float, ...], x: str) -> Value:
    total: Value = coefficients[0]
    for coefficient in coefficients[1:]:
        total = code.fma(total, x, coefficient)
    return total


def logarithm(code: Function, x: str) -> str:
    """ln x to within 3 ulp, for a positive, finite and normal x."""
    shifted = code.integer("add", code.bits(x), _bits(1.0) - _bits(math.sqrt(0.5)))
    biased = code.from_bits(code.integer("or", code.integer("lshr", shifted, 52), _bits(2.0**52)))
    exponent = code.arithmetic("fsub", biased, 2.0**52 + 1023)
    near_one = code.from_bits(
        code.integer("add", code.integer("and", shifted, _MANTISSA), _bits(math.sqrt(0.5)))
    )
    s = code.arithmetic(
        "fdiv", code.arithmetic("fsub", near_one, 1.0), code.arithmetic("fadd", near_one, 1.0)
    )
    series = _polynomial(code, (*_ATANH, 2.0), code.arithmetic("fmul", s, s))
    return code.fma(s, series, code.arithmetic("fmul", exponent, _LN2))


def _exponential(code: Function, x: str) -> str:
    """e^x for |x| up to _LARGEST_EXPONENT."""
    rounder = 1.5 * 2.0**52
    biased = code.fma(x, 1 / _LN2, rounder)
    doublings = code.arithmetic("fsub", biased, rounder)
    rest = code.fma(doublings, -_LN2_REST, code.fma(doublings, -_LN2, x))
    series = _polynomial(code, tuple(1 / math.factorial(n) for n in range(13, -1, -1)), rest)
    scale = code.integer("shl", code.bits(biased), 52)
    return code.from_bits(code.integer("add", code.bits(code.operand(series)), scale))


def power(code: Function, base: str, exponent: str, exponent_is_fixed: bool) -> str:
    """pow to about 1e-13. Past the first few it is a call, since each copy takes 5 ms to compile."""
    code.powers += 1
    if code.powers <= _MOST_INLINED_POWERS:
        return _power(code, base, exponent, exponent_is_fixed)
    if code.powers == _MOST_INLINED_POWERS + 1:
        shared = Function(code.width)
        shared.do(f"ret {code.real} {_power(shared, '%base', '%exponent', False)}")
        heading = f"private fastcc {code.real} @power({code.real} %base, {code.real} %exponent)"
        code.declarations |= {*shared.declarations, shared.text(heading)}
    return code.let(f"call fastcc {code.real} @power({code.real} {base}, {code.real} {exponent})")


def _power(code: Function, base: str, exponent: str, exponent_is_fixed: bool) -> str:
    """Whole exponents below 8, as most Hill coefficients are, take a few products."""
    with code.at_entry(exponent_is_fixed):
        rest, digits = exponent, []
        for place in (4.0, 2.0, 1.0):
            digits.append(code.compare("oge", rest, place))
            rest = code.select(digits[-1], code.arithmetic("fsub", rest, place), rest)
        is_general = code.compare("une", rest, 0.0)
        any_general = code.any_lane(is_general)
    square = code.arithmetic("fmul", base, base)
    high, middle, low = map(
        code.select, digits, (code.arithmetic("fmul", square, square), square, base), [1.0] * 3
    )
    product = code.arithmetic("fmul", high, code.arithmetic("fmul", middle, low))
    before, general, done = code.block, code.name(), code.name()
    code.branch(any_general, general, done)
    code.label(general)
    mixed = code.select(is_general, _general_power(code, base, exponent), product)
    after = code.block
    code.do(f"br label %{done}")
    code.label(done)
    return code.let(f"phi {code.real} [{product}, %{before}], [{mixed}, %{after}]")


def _general_power(code: Function, base: str, exponent: str) -> str:
    log = code.arithmetic("fmul", exponent, logarithm(code, base))
    is_normal = code.logic("and", code.compare("oge", base, 2.0**-1022), code.compare("olt", base, math.inf))
    is_usual = code.logic(
        "and", is_normal, code.compare("olt", code.intrinsic("fabs", log), _LARGEST_EXPONENT)
    )
    is_zero = code.logic("and", code.compare("oeq", base, 0.0), code.compare("ogt", exponent, 0.0))
    usual = code.select(is_zero, 0.0, _exponential(code, log))
    is_odd = code.negation(code.logic("or", is_usual, is_zero))
    before, odd, done = code.block, code.name(), code.name()
    code.branch(code.any_lane(is_odd), odd, done)
    code.label(odd)
    mixed = code.select(is_odd, code.library("pow", base, exponent), usual)
    code.do(f"br label %{done}")
    code.label(done)
    return code.let(f"phi {code.real} [{usual}, %{before}], [{mixed}, %{odd}]")
