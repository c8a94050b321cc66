"""GBD's vocabulary and facts: ages, causes, measures, places, rounds and standards."""
