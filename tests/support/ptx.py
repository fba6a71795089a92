"""Translates a kernel from NVRTC's PTX into C++, so that a CPU can run what a GPU would.

It knows the instructions that gpurt's kernels use, and raises on any other. An instruction of
another type than its register reinterprets the bits. Threads run one after another. CuPy has the
GPU flush subnormal floats to zero, so the CPU is set to do so during a launch.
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
_REGISTERS = {"p": "pred", "rs": "u16", "r": "u32", "rd": "u64", "f": "f32", "fd": "f64"}
_SPECIAL = {"%tid.x": "thread", "%ntid.x": "threads", "%ctaid.x": "block"}

_PRELUDE = """
typedef unsigned long long Bits;
template <class T> static inline T as(Bits b) { T t; __builtin_memcpy(&t, &b, sizeof t); return t; }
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
static inline Bits low_bits(unsigned count) { return count < 64 ? (Bits(1) << count) - 1 : ~0ULL; }
static inline Bits inserted(Bits field, Bits word, unsigned char start, unsigned char length) {
  const Bits mask = low_bits(start + length) & ~low_bits(start);
  return (word & ~mask) | (field << start % 64 & mask);
}
"""
_LAUNCH = """
#ifdef __aarch64__
static Bits float_mode() { Bits mode; asm volatile("mrs %0, fpcr" : "=r"(mode)); return mode; }
static void set_float_mode(Bits mode) { asm volatile("msr fpcr, %0" : : "r"(mode)); }
static const Bits FLUSH_TO_ZERO = 1 << 24;
#else
static Bits float_mode() { return __builtin_ia32_stmxcsr(); }
static void set_float_mode(Bits mode) { __builtin_ia32_ldmxcsr(mode); }
static const Bits FLUSH_TO_ZERO = 0x8040;
#endif
extern "C" __attribute__((visibility("default")))
void launch(unsigned blocks, unsigned threads, const Bits* arguments) {
  const Bits usual = float_mode();
  set_float_mode(usual | FLUSH_TO_ZERO);
  for (unsigned b = 0; b < blocks; ++b)
    for (unsigned t = 0; t < threads; ++t) kernel(arguments, b, threads, t);
  set_float_mode(usual);
}
"""


def translate(ptx, name):
    entry = re.search(
        rf"\.entry {name}\((.*?)\).*?\{{(.*?)^\}}", re.sub("//.*", "", ptx), re.S | re.M
    )
    parameters = re.findall(rf"{name}_param_\d+", entry[1])
    body = re.sub(r"^\s*\.(reg|pragma).*$", "", entry[2], flags=re.M)
    registers = sorted(set(re.findall(r"%[a-z]+\d+", body)))
    lines = [
        _PRELUDE,
        "__attribute__((noinline))",
        "static void kernel(const Bits* arguments, Bits block, Bits threads, Bits thread) {",
        *(f"const Bits {parameter} = arguments[{i}];" for i, parameter in enumerate(parameters)),
        *(f"{_type_of(register)} {_name(register)} = 0;" for register in registers),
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
    return f"if ({negated}{_name(guard)}) {{ {code} }}" if guard else code


def _name(operand):
    if operand.startswith("%"):
        return _SPECIAL.get(operand) or f"r_{operand[1:]}"
    if operand.startswith(("0f", "0d")):
        return f"0x{operand[2:]}ULL"
    return f"Bits({operand})"


def _type_of(operand):
    """A literal, a parameter or a special register is raw bits."""
    register = re.fullmatch(r"%([a-z]+)\d+", operand)
    return _TYPES[_REGISTERS[register[1]] if register else "u64"]


def _reinterpreted(value, source, target):
    """Only floats need a call, and thousands of calls are slow to compile."""
    if source == target:
        return value
    if {source, target} & {"float", "double"}:
        return f"as<{target}>(bits({value}))"
    return f"static_cast<{target}>({value})"


def _read(operand, kind):
    return _reinterpreted(_name(operand), _type_of(operand), _TYPES[kind])


def _write(operand, expression, kind):
    value = f"static_cast<{_TYPES[kind]}>({expression})"
    return f"{_name(operand)} = {_reinterpreted(value, _TYPES[kind], _type_of(operand))};"


class _Instruction:
    def __init__(self, opcode, operands):
        self.opcode, self.operands = opcode, operands
        self.name, *self.modifiers = opcode.split(".")
        self.type = opcode.rpartition(".")[2]

    def read(self, index, kind=None):
        return _read(self.operands[index], kind or self.type)

    def write(self, expression, kind=None):
        return _write(self.operands[0], expression, kind or self.type)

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
            case "mov" if self.operands[0].startswith("{"):  # splits 64 bits into two words
                low, high = re.findall(r"%\w+", self.operands[0])
                return _write(low, self.read(1), "b32") + _write(
                    high, f"{self.read(1)} >> 32", "b32"
                )
            case "mov" if self.operands[1].startswith("{"):
                low, high = (_read(word, "b32") for word in re.findall(r"%\w+", self.operands[1]))
                return self.write(f"Bits({high}) << 32 | {low}")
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
            case "bfi":
                return f"inserted({a}, {b}, {self.read(3, 'u32')}, {self.read(4, 'u32')})"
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
        pointer = f"(({_TYPES[self.type]}*)({_name(base)} + ({offset or 0})))"
        return " ".join(
            _write(value, f"{pointer}[{i}]", self.type)
            if self.name == "ld"
            else f"{pointer}[{i}] = {_read(value, self.type)};"
            for i, value in enumerate(part.strip() for part in values.strip("{}").split(","))
        )
