"""What a study's numbers are, in the words that its chapters use."""

import numpy as np

from gbdlib.study.inputs import Inputs

MODELLED, REGISTERED = "modelled estimates", "registered deaths"
UNCERTAINTY, NO_INTERVAL = "uncertainty interval", "interval"


def basis(inputs: Inputs) -> str:
    """A team's own deaths or prevalence may be counts or estimates, so they are called neither."""
    if not inputs.own:
        return MODELLED
    accounts = inputs.own.accounts
    given = accounts.settings.deaths or accounts.settings.prevalence
    found = inputs.modelling.results if inputs.modelling else {}
    registered = "death_records" in found and "deaths" not in found
    if accounts.modelled:
        return "partly " * bool(given or registered) + MODELLED
    if given or not registered:
        return "the authors' own figures"
    stages = found["death_records"]
    as_coded = np.allclose(stages["recorded"], stages["corrected"], rtol=1e-9)
    return REGISTERED if as_coded else f"{REGISTERED}, as adjusted"


def interval_name(inputs: Inputs) -> str:
    return (inputs.own.accounts.interval or NO_INTERVAL) if inputs.own else UNCERTAINTY
