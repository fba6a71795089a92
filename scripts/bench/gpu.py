"""What can be told of the GPU kernels without a GPU."""

from gpurt.backends.kernel.source import Variant

from bench.machine_code import (
    ARCHITECTURES,
    FP64,
    compile_for,
    disassemble,
    disassembler,
    stepping_loop,
)
from bench.report import Report
from bench.steps import step_counts
from bench.tracing import plan_of

_FUSED_IN_A_STEP = 11  # without spin. The compiler unrolls that loop, and this tells how often.
# With spin, the loop holds two steps.


def machine_code(report: Report) -> None:
    rows = []
    for spin in (0, 0.9):
        try:
            built = {a: compile_for(Variant("picture", kerr=bool(spin)), a) for a in ARCHITECTURES}
        except (ImportError, RuntimeError):
            built = {}
        if not (built and disassembler()):
            print("\nThe GPU's machine code was not read: add --install-cuda-tools.")
            return
        code = disassemble(built[89].cubin)["sample"]
        loop = stepping_loop(code)
        unrolled = 2 if spin else round(sum("FFMA" in line for line in loop) / _FUSED_IN_A_STEP)
        warps = step_counts(plan_of(spin), 100).reshape(-1, 32)
        registers = [each.kernels["sample"].registers for each in built.values()]
        rows.append(
            [
                spin,
                f"{min(registers)} to {max(registers)}",
                max(each.kernels["sample"].local_bytes for each in built.values()),
                sum(bool(FP64.search(line)) for line in code),
                f"{len(loop) / unrolled:.1f}",
                f"{(warps.max(axis=1) - warps.min(axis=1)).mean():.2f}",
                f"{warps.mean() / warps.max(axis=1).mean():.1%}",
            ]
        )
    header = [
        "spin",
        "registers",
        "local bytes",
        "FP64 instructions",
        "instructions a step",
        "spread of steps in a warp",
        "lanes busy",
    ]
    report.table(
        "The GPU's tracing kernel, in single precision (sm_75 to sm_120; code of sm_89)",
        header,
        rows,
    )
