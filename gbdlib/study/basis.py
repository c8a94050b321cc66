"""What a study's numbers are, in the words that its chapters use."""

from gbdlib.study.inputs import Inputs

MODELLED, UNCERTAINTY, NO_INTERVAL = "modelled estimates", "uncertainty interval", "interval"


def basis(inputs: Inputs) -> str:
    """A team's own deaths or prevalence may be counts or estimates, so they are called neither."""
    if not inputs.own:
        return MODELLED
    accounts = inputs.own.accounts
    given = accounts.settings.deaths or accounts.settings.prevalence
    if not accounts.modelled:
        return "the authors' own figures" if given else "registered deaths"
    found = inputs.modelling.results if inputs.modelling else {}
    registered = "death_records" in found and "deaths" not in found
    return "partly " * bool(given or registered) + MODELLED


def interval_name(inputs: Inputs) -> str:
    return (inputs.own.accounts.interval or NO_INTERVAL) if inputs.own else UNCERTAINTY
