"""The adapter in C. `types.h` explains its data, and how its files depend on one another."""

from cosim.support.c_library import CLibrary

adapter = CLibrary(__name__)
