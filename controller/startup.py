"""Importing a process's main module without the garbage collector's futile work."""

import gc
import importlib
import sys
from types import ModuleType


def import_for_life(name: str) -> ModuleType:
    """Import a module, and exempt all that exists by then from later garbage collections.

    Our libraries make hundreds of thousands of objects that last as long as the process. Searching
    them for garbage would take a fifth of a command's start, and hold up a scan now and then.
    """
    if name in sys.modules or not gc.isenabled():
        return importlib.import_module(name)
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()
