"""From a Global Burden of Disease download to a methods appendix.

The names here and in `gbdlib.burden`, `gbdlib.estimation` and `gbdlib.present` are the public
ones. They load on first use, so that `import gbdlib` is quick.
"""

import lazy_loader as _lazy

# __init__.pyi lists the names, for this and for editors.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
