"""The vector type and its memory: the only code that touches LLVM."""
