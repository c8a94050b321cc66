"""Compress a PDF's small objects, which Typst writes as plain text.

The tags that let a screen reader follow a table take one object for each cell, and so several
megabytes. Object streams (ISO 32000-1, 7.5.7 and 7.5.8) hold them in a tenth of that.
"""

import re
import zlib
from itertools import accumulate

_ENDING = re.compile(
    rb"xref\s+0 \d+\s+((?:\d{10} \d{5} [nf]\s+)+)trailer\s*<<(.*)>>\s*startxref", re.DOTALL
)
_OBJECT = re.compile(rb"\d+ 0 obj\s*(.*)endobj\s*", re.DOTALL)
_IN_EACH = 500  # a viewer unpacks a whole stream to read one of them


def packed(pdf: bytes) -> bytes:
    """Any PDF but a plain one of version 1.5 or later, with one table of objects, is unchanged."""
    start = re.search(rb"startxref\s+(\d+)\s+%%EOF\s*$", pdf[-64:])
    ending = start and _ENDING.match(pdf, int(start[1]))
    if not ending or pdf[:8] < b"%PDF-1.5" or re.search(rb"/Prev|/Encrypt", ending[2]):
        return pdf
    listed = re.findall(rb"(\d{10}) \d{5} ([nf])", ending[1])
    starts = sorted((int(at), number) for number, (at, use) in enumerate(listed) if use == b"n")
    ends = [*(at for at, _ in starts[1:]), ending.start()]
    out = bytearray(pdf[: starts[0][0]])
    # Each is free (0), at an offset in the file (1), or at an index in a stream (2).
    entries, small = [(0, 0, 65535)] * len(listed), []
    for (at, number), end in zip(starts, ends, strict=True):
        if not (found := _OBJECT.fullmatch(pdf, at, end)):
            return pdf
        if found[1].rstrip().endswith(b"endstream"):
            entries[number] = 1, len(out), 0
            out += found[0]
        else:
            small.append((number, found[1]))

    def add_stream(keys: bytes, content: bytes) -> None:
        data = zlib.compress(content)
        head = b"%d 0 obj\n<<%b/Filter/FlateDecode/Length %d>>" % (
            len(entries) - 1,
            keys,
            len(data),
        )
        out.extend(b"%b\nstream\n%b\nendstream\nendobj\n" % (head, data))

    for first in range(0, len(small), _IN_EACH):
        numbers, bodies = zip(*small[first : first + _IN_EACH], strict=True)
        offsets = accumulate(map(len, bodies), initial=0)
        index = b"".join(b"%d %d " % pair for pair in zip(numbers, offsets, strict=False))
        for place, number in enumerate(numbers):
            entries[number] = 2, len(entries), place
        entries.append((1, len(out), 0))
        add_stream(
            b"/Type/ObjStm/N %d/First %d" % (len(bodies), len(index)), b"".join((index, *bodies))
        )
    entries.append((1, table_at := len(out), 0))
    keys = re.sub(rb"/Size \d+", b"/Size %d" % len(entries), ending[2])
    table = b"".join(x.to_bytes(1) + at.to_bytes(4) + n.to_bytes(2) for x, at, n in entries)
    add_stream(b"/Type/XRef/W[1 4 2]" + keys, table)
    return bytes(out + b"startxref\n%d\n%%%%EOF\n" % table_at)
