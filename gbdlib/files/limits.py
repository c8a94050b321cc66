"""How much gbdlib will read. Each limit is above any real file, so that a wrong one fails fast."""

from gbdlib.errors import InputError

FILE_BYTES = 4_000_000_000  # 15 million rows with ids and names take 2.3 GB
UNPACKED_BYTES = 4_000_000_000
WORKBOOK_BYTES = 1_000_000_000  # unpacked; a worksheet holds a million rows at most
MEMBERS = 10_000
CITATION_BYTES = 1_000_000
COLUMNS = 20_000
LINE_BYTES = 1_000_000


def check(place: str, what: str, found: int, limit: int, remedy: str) -> None:
    if found > limit:
        raise InputError(f"{place}: {found:,} {what}, over the limit of {limit:,}. {remedy}")
