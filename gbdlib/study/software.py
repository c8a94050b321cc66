"""The versions that a report's numbers and figures depend on."""

import platform
from importlib.metadata import version

_PACKAGES = ("gbdlib", "numpy", "pandas", "scipy", "plotnine", "matplotlib", "papermill")


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
