"""Where the equation is solved: meshes, mixed elements, Fourier modes and their solvers."""
