"""Compiles kernel source for an AMD GPU with hipRTC: hiprtc.py LIBRARY ARCHITECTURE OPTION...

It reads the source from standard input, and prints JSON: the log, and the kernels of
the code object. It runs as a process of its own, since hipRTC brings its own LLVM and libstdc++.
"""

import ctypes
import json
import re
import sys


def main(library, architecture, *options):
    hiprtc, program, size = ctypes.CDLL(library), ctypes.c_void_p(), ctypes.c_size_t()
    source = sys.stdin.buffer.read()
    assert not hiprtc.hiprtcCreateProgram(ctypes.byref(program), source, b"k.cu", 0, None, None)
    words = [word.encode() for word in (f"--offload-arch={architecture}", *options)]
    failed = hiprtc.hiprtcCompileProgram(
        program, len(words), (ctypes.c_char_p * len(words))(*words)
    )

    def fetched(what):
        getattr(hiprtc, f"hiprtcGet{what}Size")(program, ctypes.byref(size))
        getattr(hiprtc, f"hiprtcGet{what}")(
            program, data := ctypes.create_string_buffer(size.value)
        )
        return data.raw

    log, code = fetched("ProgramLog").rstrip(b"\0").decode(), b"" if failed else fetched("Code")
    # Each kernel has a descriptor among the symbols, which is its name and ".kd".
    kernels = sorted({name.decode() for name in re.findall(rb"\0(\w+)\.kd(?=\0)", code)})
    print(json.dumps({"log": log, "kernels": kernels}))


if __name__ == "__main__":
    main(*sys.argv[1:])
