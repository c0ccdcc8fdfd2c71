"""How kernels are compiled and cached, and all code that touches Numba's or LLVM's internals."""
