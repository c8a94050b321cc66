"""Burden accounting on draws. The names load on first use."""

import lazy_loader as _lazy

# __init__.pyi lists the names, for this and for editors.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
