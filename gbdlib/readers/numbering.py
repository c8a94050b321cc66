"""The Results Tool splits a large download into numbered parts. All of them must be there."""

import re
from collections import defaultdict
from collections.abc import Mapping

from gbdlib.errors import InputError

# Where the tool ends a part, and where it ends a whole search.
ROW_LIMITS = (500_000, 100_000)
_PART = re.compile(
    r"(IHME-GBD_\d{4}_DATA-[0-9a-z]+)-(\d{1,4})(?: ?\(\d+\))?(?:\.(?:zip|csv|xlsx))+$",
    re.IGNORECASE,
)


def check_parts(rows: Mapping[str, int]) -> list[str]:
    """Refuse a gap among files with these names and numbers of rows. Returns any doubts."""
    downloads: dict[str, dict[int, str]] = defaultdict(dict)
    for name in rows:
        if match := _PART.search(name):
            downloads[match[1].lower()][int(match[2])] = name
    doubts = []
    for parts in downloads.values():
        last = parts[max(parts)]
        if missing := [str(number) for number in range(1, max(parts)) if number not in parts]:
            raise InputError(
                f"{last}: this download comes in numbered parts, and part "
                f"{', '.join(missing[:10])} is missing. Add it, or rename the other parts to use "
                "them without it."
            )
        if rows[last] in ROW_LIMITS:
            doubts.append(
                f"{last}: has exactly {rows[last]:,} rows, which is where the Results Tool ends a "
                f"file. Check that the download has no part {max(parts) + 1} and was not cut off."
            )
    return doubts
