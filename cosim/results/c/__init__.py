"""The C code that formats rows as text and finds their peaks."""

from cosim.support.c_library import CLibrary

lib = CLibrary(__name__)
