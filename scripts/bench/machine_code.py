"""Compiles the kernels for a GPU that need not be there, and reads the result."""

import importlib.util
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from gpurt.backends.gpu.device import OPTIONS
from gpurt.backends.kernel.source import Variant

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)
FP64 = re.compile(r"^D(ADD|MUL|FMA|SETP|MNMX)|\.F64|MUFU\.\w+64")


class Kernel(NamedTuple):
    registers: int
    local_bytes: int  # stack frame and spills


class Compiled(NamedTuple):
    kernels: dict[str, Kernel]
    cubin: bytes
    log: str


def compile_for(variant: Variant, architecture: int) -> Compiled:
    """With the options that CuPy adds."""
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(variant.source(), "kernel.cu", [], [])
    try:
        options = [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        nvrtc.compileProgram(program, options)
        log, cubin = nvrtc.getProgramLog(program), nvrtc.getCUBIN(program)
    finally:
        nvrtc.destroyProgram(program)
    found = re.findall(
        r"entry function '(\w+)'.*?(\d+) bytes stack frame, (\d+) bytes spill st.*?Used (\d+) reg",
        log,
        re.S,
    )
    kernels = {
        name: Kernel(int(used), int(stack) + int(spill)) for name, stack, spill, used in found
    }
    return Compiled(kernels, cubin + b"\0", log)  # CuPy takes the last zero for a string's end


def disassembler() -> str | None:
    wheels = importlib.util.find_spec("nvidia")
    folders = wheels.submodule_search_locations or [] if wheels else []
    bundled = [str(path) for folder in folders for path in Path(folder).glob("*/bin/nvdisasm*")]
    return bundled[0] if bundled else shutil.which("nvdisasm")


def disassemble(cubin: bytes) -> dict[str, list[str]]:
    """Each kernel's instructions, without their predicates, and its labels (which end in `:`)."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "kernel.cubin")).write_bytes(cubin)
        text = subprocess.check_output([str(disassembler()), "--print-code", path], text=True)
    sections = re.split(r"^\.text\.(\w+):$", text, flags=re.M)[1:]
    line = re.compile(r"^(\.L_x_\d+:)|/\*[0-9a-f]{4,}\*/\s+(?:@!?U?P\w+ )?(.*?) ?;", re.M)
    return {
        name: [label or instruction for label, instruction in line.findall(body)]
        for name, body in zip(sections[::2], sections[1::2], strict=True)
    }


def stepping_loop(code: list[str]) -> list[str]:
    """The first innermost loop that holds a whole RK4 step."""
    loops = []
    for end, instruction in enumerate(code):
        target = re.match(r"BRA.*`\((\S+)\)", instruction)
        if target and f"{target[1]}:" in code[:end]:
            loops.append(range(code.index(f"{target[1]}:"), end + 1))
    inner = [a for a in loops if not any(b != a and b[0] in a and b[-1] in a for b in loops)]
    bodies = [[line for line in code[a.start : a.stop] if not line.endswith(":")] for a in inner]
    return next(body for body in bodies if sum(line[1:4] == "FMA" for line in body) >= 10)
