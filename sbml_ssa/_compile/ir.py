"""Writes one function in LLVM's text form, on scalars or on vectors of any width.

Every operation is IEEE arithmetic, with no fast-math, so all widths and processors give the same bits.
"""

import contextlib
import struct
from collections.abc import Iterator

Value = str | float  # a register, or a constant in every lane


class Function:
    def __init__(self, width: int = 1) -> None:
        self.width = width
        self.real, self.word, self.mask = (self._type(each) for each in ("double", "i64", "i1"))
        self.declarations: set[str] = set()
        self.block = "entry"
        self.powers = 0  # see vector_math.py
        self.entry: list[str] = []  # runs once, before all else
        self._body: list[str] = []
        self._lines = self._body
        self._names = 0

    def _type(self, element: str) -> str:
        return element if self.width == 1 else f"<{self.width} x {element}>"

    def text(self, heading: str) -> str:
        return "\n".join([f"define {heading} nounwind {{", "entry:", *self.entry, *self._body, "}"])

    def name(self) -> str:
        self._names += 1
        return f"v{self._names}"

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def let(self, instruction: str) -> str:
        register = "%" + self.name()
        self._lines.append(f"{register} = {instruction}")
        return register

    def label(self, block: str) -> None:
        self.block = block
        self.do(f"{block}:")

    def branch(self, test: str, rare: str, usual: str) -> None:
        self.declarations.add('!0 = !{!"branch_weights", i32 1, i32 1000}')
        self.do(f"br i1 {test}, label %{rare}, label %{usual}, !prof !0")

    @contextlib.contextmanager
    def at_entry(self, wanted: bool = True) -> Iterator[None]:
        before, self._lines = self._lines, self.entry if wanted else self._lines
        yield
        self._lines = before

    def constant(self, element: str, text: str) -> str:
        return text if self.width == 1 else "<" + ", ".join([f"{element} {text}"] * self.width) + ">"

    def operand(self, value: Value) -> str:
        if isinstance(value, str):
            return value
        return self.constant("double", "0x" + struct.pack(">d", value).hex().upper())

    def arithmetic(self, op: str, a: Value, b: Value) -> str:
        return self.let(f"{op} {self.real} {self.operand(a)}, {self.operand(b)}")

    def compare(self, predicate: str, a: Value, b: Value) -> str:
        return self.arithmetic(f"fcmp {predicate}", a, b)

    def select(self, test: str, a: Value, b: Value) -> str:
        self.declarations.add("!1 = !{}")  # or LLVM makes branches of scalar ones, and takes long over them
        choices = f"{self.real} {self.operand(a)}, {self.real} {self.operand(b)}"
        return self.let(f"select {self.mask} {test}, {choices}, !unpredictable !1")

    def logic(self, op: str, a: str, b: str) -> str:
        return self.let(f"{op} {self.mask} {a}, {b}")

    def negation(self, a: str) -> str:
        return self.logic("xor", a, self.constant("i1", "true"))

    def integer(self, op: str, a: str, b: str | int) -> str:
        return self.let(f"{op} {self.word} {a}, {b if isinstance(b, str) else self.constant('i64', str(b))}")

    def bits(self, a: str) -> str:
        return self.let(f"bitcast {self.real} {a} to {self.word}")

    def from_bits(self, a: str) -> str:
        return self.let(f"bitcast {self.word} {a} to {self.real}")

    def lanes_set(self, mask: str) -> str:
        """An i64 with a bit for each lane."""
        return self.let(
            f"zext i{self.width} {self.let(f'bitcast {self.mask} {mask} to i{self.width}')} to i64"
        )

    def any_lane(self, mask: str) -> str:
        return self.let(f"icmp ne i64 {self.lanes_set(mask)}, 0")

    def call(self, function: str, kind: str, *args: Value) -> str:
        self.declarations.add(f"declare {kind} @{function}({', '.join([kind] * len(args))})")
        return self.let(f"call {kind} @{function}({', '.join(f'{kind} {self.operand(a)}' for a in args)})")

    def intrinsic(self, name: str, *args: Value) -> str:
        return self.call(f"llvm.{name}.{'' if self.width == 1 else f'v{self.width}'}f64", self.real, *args)

    def fma(self, a: Value, b: Value, c: Value) -> str:
        return self.intrinsic("fma", a, b, c)

    def library(self, function: str, *args: Value) -> str:
        """A function of the C library, called for each lane."""
        if self.width == 1:
            return self.call(function, "double", *args)
        vector = "poison"
        for lane in range(self.width):
            scalars = [self.let(f"extractelement {self.real} {self.operand(a)}, i32 {lane}") for a in args]
            value = self.call(function, "double", *scalars)
            vector = self.let(f"insertelement {self.real} {vector}, double {value}, i32 {lane}")
        return vector

    def table(self, values: list[float]) -> str:
        """A pointer to constants."""
        name, data = "@" + self.name(), struct.pack(f"={len(values)}d", *values)
        text = "\\" + data.hex("\\")
        self.declarations.add(f'{name} = private constant [{len(data)} x i8] c"{text}", align 64')
        return name

    def pointer(self, kind: str, base: str, index: str | int) -> str:
        return self.let(f"getelementptr {kind}, ptr {base}, i64 {index}")

    def load(self, kind: str, base: str, index: str | int) -> str:
        return self.let(
            f"load {kind}, ptr {self.pointer(kind, base, index)}, align {4 if kind == 'i32' else 8}"
        )

    def store(self, kind: str, base: str, index: str | int, value: str) -> None:
        self.do(f"store {kind} {value}, ptr {self.pointer(kind, base, index)}, align 8")


def module(functions: list[tuple[Function, str]]) -> str:
    """Functions with their headings, joined."""
    declarations = sorted(set().union(*(function.declarations for function, _ in functions)))
    return "\n".join([*(function.text(heading) for function, heading in functions), *declarations])
