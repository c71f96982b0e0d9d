"""Running notebooks: their parameters, their kernels, and the checks on their outputs."""
