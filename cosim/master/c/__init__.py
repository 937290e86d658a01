"""The step loop in C. `plan.h` explains its data, and how its files depend on one another."""

from cosim.support.c_library import CLibrary

lib = CLibrary(__name__)
