"""How wide the registers are that Numba compiles for. Rows much wider would not stay in them."""

import numba
from llvmlite import binding


def _has_avx512() -> bool:
    if numba.config.CPU_FEATURES is not None:
        return "+avx512f" in numba.config.CPU_FEATURES.split(",")
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM does not know this processor
        return False


REGISTER_BYTES = 64 if _has_avx512() else 32
