from .couples import infertility
from .development import sdi, sdi_quintiles
from .disability import daly, split_severity, yld
from .draws import change, make_draws, rank_draws, summarise, total
from .envelopes import codcorrect, fit_envelope
from .risks import attributable, joint_paf, paf
from .surveys import infertility_by_sex, infertility_survey
from .survival import hale, life_table
from .years_lost import yll

__all__ = [
    "attributable",
    "change",
    "codcorrect",
    "daly",
    "fit_envelope",
    "hale",
    "infertility",
    "infertility_by_sex",
    "infertility_survey",
    "joint_paf",
    "life_table",
    "make_draws",
    "paf",
    "rank_draws",
    "sdi",
    "sdi_quintiles",
    "split_severity",
    "summarise",
    "total",
    "yld",
    "yll",
]
