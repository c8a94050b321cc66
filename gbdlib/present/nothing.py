"""The value of a phrase that has nothing to say. Its sentence is left out of the report."""

MARKUP = "<!-- gbdlib nothing -->"


class _Nothing(str):
    """In code it is the empty text."""

    def _repr_markdown_(self) -> str:
        return MARKUP


NOTHING: str = _Nothing()
