"""The cpu backend: the kernels as SIMD code, built by the host's C++ compiler."""
