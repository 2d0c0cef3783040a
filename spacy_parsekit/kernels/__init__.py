"""How kernels are compiled, and the compiled arithmetic of the neural networks."""
