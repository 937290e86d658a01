"""The mailbox through which a program's short calls reach the worker process."""

from cosim.support.c_library import CLibrary

lib = CLibrary(__name__)
