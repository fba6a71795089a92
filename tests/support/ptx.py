"""Translates a kernel from NVRTC's PTX into C++, so that a CPU can run what a GPU would.

It knows the instructions that gpurt's kernels use, and raises on any other. Registers hold raw
bits, and each instruction reads them as its own type. Threads run one after another.
"""

import re

_TYPES = {"f32": "float", "f64": "double", "pred": "bool"}
for _bits, _name in ((8, "char"), (16, "short"), (32, "int"), (64, "long long")):
    _TYPES[f"s{_bits}"] = f"signed {_name}"
    _TYPES[f"u{_bits}"] = _TYPES[f"b{_bits}"] = f"unsigned {_name}"

_INFIX = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "rem": "%",
    "and": "&",
    "or": "|",
    "xor": "^",
}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ROUNDINGS = {"rmi": "floor", "rpi": "ceil", "rzi": "trunc", "rni": "rint"}
_SPECIAL = {"%tid.x": "thread", "%ntid.x": "threads", "%ctaid.x": "block"}

_PRELUDE = """
typedef unsigned long long Bits;
template <class T> static inline T as(Bits b) { T t; __builtin_memcpy(&t, &b, sizeof t); return t; }
template <> inline bool as<bool>(Bits b) { return b; }
template <class T> static inline Bits bits(T t) { return t; }
static inline Bits bits(float t) { return __builtin_bit_cast(unsigned, t); }
static inline Bits bits(double t) { return __builtin_bit_cast(Bits, t); }
static inline unsigned permuted(Bits low, Bits high, unsigned picks) {
  unsigned word = 0;
  for (int n = 0; n < 4; ++n, picks >>= 4) {
    const unsigned byte = (high << 32 | low) >> 8 * (picks & 7) & 255;
    word |= (picks & 8 ? byte / 128 * 255 : byte) << 8 * n;
  }
  return word;
}
static inline float flushed(float x) { return __builtin_fabsf(x) < 0x1p-126f ? x * 0 : x; }
"""
_LAUNCH = """
extern "C" __attribute__((visibility("default")))
void launch(unsigned blocks, unsigned threads, const Bits* arguments) {
  for (unsigned b = 0; b < blocks; ++b)
    for (unsigned t = 0; t < threads; ++t) kernel(arguments, b, threads, t);
}
"""


def translate(ptx, name):
    entry = re.search(
        rf"\.entry {name}\((.*?)\).*?\{{(.*?)^\}}", re.sub("//.*", "", ptx), re.S | re.M
    )
    parameters = re.findall(rf"{name}_param_\d+", entry[1])
    body = re.sub(r"^\s*\.(reg|pragma).*$", "", entry[2], flags=re.M)
    registers = sorted(set(re.findall(r"%([a-z]+\d+)", body)))
    lines = [
        _PRELUDE,
        "static void kernel(const Bits* arguments, Bits block, Bits threads, Bits thread) {",
        *(f"const Bits {parameter} = arguments[{i}];" for i, parameter in enumerate(parameters)),
        *(f"Bits r_{register} = 0;" for register in registers),
    ]
    for label, statement in re.findall(r"\$(\w+):|([^\s;][^;]*);", body):
        lines.append(f"{label}:;" if label else _guarded(statement))
    return "\n".join([*lines, "}", _LAUNCH])


def _guarded(statement):
    negated, guard, opcode, rest = re.fullmatch(
        r"(?:@(!?)(\S+)\s+)?(\S+)\s*(.*)", statement, re.S
    ).groups()
    operands = [operand.strip() for operand in re.findall(r"\s*\{[^}]*\}|[^,]+", rest)]
    code = _Instruction(opcode, operands).code()
    return f"if ({negated}{_raw(guard)}) {{ {code} }}" if guard else code


def _raw(operand):
    if operand.startswith("%"):
        return _SPECIAL.get(operand) or f"r_{operand[1:]}"
    if operand.startswith(("0f", "0d")):
        return f"0x{operand[2:]}ULL"
    return f"Bits({operand})"


class _Instruction:
    def __init__(self, opcode, operands):
        self.opcode, self.operands = opcode, operands
        self.name, *self.modifiers = opcode.split(".")
        self.type = opcode.rpartition(".")[2]

    def read(self, index, kind=None):
        kind = kind or self.type
        value = f"as<{_TYPES[kind]}>({_raw(self.operands[index])})"
        return self._flushed(value, kind)

    def write(self, expression, kind=None):
        kind = kind or self.type
        value = self._flushed(f"static_cast<{_TYPES[kind]}>({expression})", kind)
        return f"{_raw(self.operands[0])} = bits({value});"

    def _flushed(self, value, kind):
        return f"flushed({value})" if kind == "f32" and "ftz" in self.modifiers else value

    def maths(self, function, *arguments):
        return f"__builtin_{function}{'f' * (self.type == 'f32')}({', '.join(arguments)})"

    def code(self):
        if self.opcode == "cvt.sat.f64.f64":
            return self.write(self.maths("fmin", self.maths("fmax", self.read(1), "0"), "1"))
        if {"sat", "cc", "rz", "rm", "rp", "approx", "shared", "local"} & set(self.modifiers):
            raise NotImplementedError(self.opcode)
        match self.name:
            case "ret":
                return "return;"
            case "bra":
                return f"goto {self.operands[0][1:]};"
            case "ld" | "st":
                return self.memory()
            case "setp":
                return self.write(self.comparison(), "pred")
            case "cvt":
                rounding = [_ROUNDINGS[m] for m in self.modifiers if m in _ROUNDINGS]
                value = self.maths(rounding[0], self.read(1)) if rounding else self.read(1)
                return self.write(value, self.modifiers[-2])
            case "mul" | "mad" if {"wide", "hi"} & set(self.modifiers):
                return self.wide_product()
        return self.write(self.arithmetic())

    def arithmetic(self):
        a, b, c = (self.read(i) if i < len(self.operands) else None for i in (1, 2, 3))
        floating = self.type[0] == "f"
        match self.name:
            case name if name in _INFIX:
                return f"{a} {_INFIX[name]} {b}"
            case "mov" | "cvta":
                return a
            case "mad" if not floating:
                return f"{a} * {b} + {c}"
            case "fma":
                return self.maths("fma", a, b, c)
            case "sqrt":
                return self.maths("sqrt", a)
            case "abs" if floating:
                return self.maths("fabs", a)
            case "min" | "max":
                first = f"{a} {'<' if self.name == 'min' else '>'} {b} || {b} != {b}"
                return f"{first} ? {a} : {b}"
            case "rcp":
                return f"1 / {a}"
            case "neg":
                return f"-{a}"
            case "not":
                return f"{'!' if self.type == 'pred' else '~'}{a}"
            case "shl" | "shr":
                return f"{a} {'<<' if self.name == 'shl' else '>>'} {self.read(2, 'u32')}"
            case "prmt" if len(self.modifiers) == 1:
                return f"permuted({a}, {b}, {c})"
            case "selp":
                return f"{self.read(3, 'pred')} ? {a} : {b}"
        raise NotImplementedError(self.opcode)

    def wide_product(self):
        size = int(self.type[1:])
        wide = f"{self.type[0]}{2 * size}"
        product = f"static_cast<{_TYPES[wide]}>({self.read(1)}) * {self.read(2)}"
        if "hi" in self.modifiers:
            return self.write(f"{product} >> {size}")
        return self.write(
            product + (f" + {self.read(3, wide)}" if self.name == "mad" else ""), wide
        )

    def comparison(self):
        a, b, test = self.read(1), self.read(2), self.modifiers[0]
        unordered, ordinary = f"({a} != {a} || {b} != {b})", f"{a} {_COMPARISONS[test[:2]]} {b}"
        return f"{unordered} || {ordinary}" if test[2:] == "u" else f"!{unordered} && {ordinary}"

    def memory(self):
        values, address = self.operands if self.name == "ld" else self.operands[::-1]
        base, _, offset = address.strip("[]").partition("+")
        kind = _TYPES[self.type]
        pointer = f"(({kind}*)({_raw(base)} + ({offset or 0})))"
        return " ".join(
            f"{value} = bits({pointer}[{i}]);"
            if self.name == "ld"
            else f"{pointer}[{i}] = as<{kind}>({value});"
            for i, value in enumerate(_raw(part.strip()) for part in values.strip("{}").split(","))
        )
