"""From a Global Burden of Disease download to a methods appendix.

The names here and in `gbdlib.burden`, `gbdlib.estimation` and `gbdlib.present` are the public
ones. They load on first use, so that `import gbdlib` is quick.
"""

from typing import Any

from gbdlib import lazy as _lazy

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "backtest": "methods.projection",
    "bapc": "methods.projection",
    "concentration_curve": "methods.inequality",
    "decompose": "methods.decomposition",
    "eapc": "methods.eapc",
    "estimable_functions": "methods.apc",
    "frontier": "methods.frontier",
    "inequality": "methods.inequality",
    "intrinsic_estimator": "methods.apc",
    "joinpoint": "methods.joinpoint",
    "load_study": "commands.load_study",
    "loess": "methods.association",
    "nordpred": "methods.projection",
    "rank": "methods.ranks",
    "read_draws": "readers.own_tables",
    "read_population": "readers.population",
    "read_results": "readers.results",
    "read_sdi": "readers.sdi",
    "spearman": "methods.association",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    return _lazy.load(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return list(_HOMES)
