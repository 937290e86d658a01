"""Fits an FMU to the Modelica model that OpenModelica's `importFMU` wraps around it.

As of version 1.27 that wrapper passes a Boolean input only at the FMU's own events, and passes
every Boolean but the first as false. It also declares each tunable parameter with `fixed = false`,
so that a modifier draws a warning.
"""

from dataclasses import replace

from cosim.exporting.specification import ExportSpec


def for_openmodelica(spec: ExportSpec, warnings: list[str]) -> ExportSpec:
    """The same FMU with Reals for its Booleans, and with every parameter fixed."""
    if not spec.ode:
        why = spec.why_no_ode or "it holds more than one model"
        warnings.append(
            f"{spec.name}: the FMU is for co-simulation only, because {why}. OpenModelica's "
            "importFMU needs model exchange, so run this FMU in its OMSimulator"
        )
    variables = [
        replace(
            v, boolean=False, on_off=v.boolean, tunable=False, doc=v.doc + ", as 1 or 0" * v.boolean
        )
        for v in spec.variables
    ]
    return replace(spec, variables=variables)
