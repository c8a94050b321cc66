from .disability import disability_weights
from .disease import compartmental, single_parameter
from .ensemble import cause_ensemble
from .life_tables import model_life_table
from .meta import crosswalk, meta_regression
from .records import assign_causes
from .spacetime import st_gpr
from .splitting import split_age_sex

__all__ = [
    "assign_causes",
    "cause_ensemble",
    "compartmental",
    "crosswalk",
    "disability_weights",
    "meta_regression",
    "model_life_table",
    "single_parameter",
    "split_age_sex",
    "st_gpr",
]
