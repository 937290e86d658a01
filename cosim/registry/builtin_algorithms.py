"""The built-in master algorithms. They are registered through the same hook as a plugin's."""

from cosim.component import Algorithm, hookimpl


class Jacobi(Algorithm):
    parallel = True


class Iterative(Algorithm):
    iterates = True


class Adaptive(Algorithm):
    control = "error"
    tolerance = 1e-3


class EnergyControlled(Algorithm):
    control = "energy"
    tolerance = 1e-5


@hookimpl
def cosim_algorithms() -> dict[str, type[Algorithm]]:
    return {
        "gauss-seidel": Algorithm,
        "jacobi": Jacobi,
        "iterative": Iterative,
        "adaptive": Adaptive,
        "energy": EnergyControlled,
    }
