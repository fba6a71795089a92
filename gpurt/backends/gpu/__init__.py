"""The cuda backend, which serves AMD GPUs too. Only `backend` and its helpers import CuPy."""

from gpurt.backends.gpu import amd, nvidia


def gpu_extra() -> str:
    """The extra that suits this machine's GPUs, or "" if it has none. NVIDIA's come first."""
    return nvidia.cuda_extra() or amd.rocm_extra()
