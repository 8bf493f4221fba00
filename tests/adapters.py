"""Checks that a library still has what an adapter's subclass relies on."""

import inspect


def overridden(subclass):
    """The methods that it overrides, of those whose parameters are still the library's own."""

    def parameters(cls, name):
        return list(inspect.signature(getattr(cls, name)).parameters)

    [base] = subclass.__bases__
    own = [name for name, value in vars(subclass).items() if inspect.isfunction(value)]
    shared = [name for name in own if name != "__init__" and hasattr(base, name)]
    return {name for name in shared if parameters(subclass, name) == parameters(base, name)}
