"""Bytes to text, for files that do not say how they were saved."""

import codecs
import contextlib
import re
from collections.abc import Iterable

from gbdlib.errors import InputError

_REMEDY = "Save the file as UTF-8."
_LETTER = r"[^\W\d_¹²³¼½¾ªº]"
# What another code page looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(
    rf"\ufffd|(?:(?=[^\0-\x7f]){_LETTER}){{3}}|[^\0-\x7f\s]{{4}}"
    rf"|{_LETTER}(?![\u2018’´–—·…\xad\s]|{_LETTER})[^\0-\x7f]{_LETTER}"
)


def decode(content: bytes, name: str = "The file") -> str:
    """Decode UTF-8, UTF-16, UTF-32, GBK or Windows-1252. Anything else raises `InputError`.

    >>> decode("Türkiye".encode("gbk")), decode("Côte d'Ivoire".encode("cp1252"))
    ('Türkiye', "Côte d'Ivoire")
    """
    encoding = wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise damaged(name, encoding) from None
    return content.decode(code_page(content.splitlines(), name))


def damaged(name: str, encoding: str) -> InputError:
    return InputError(f"{name}: its {encoding.upper()} text is cut short or damaged. {_REMEDY}")


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file that starts so is in one of them."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def code_page(lines: Iterable[bytes], name: str) -> str:
    """GBK or Windows-1252, for text that is not UTF-8. It must make sense in the one chosen."""
    words: dict[bytes, int] = {}
    for number, line in enumerate(lines, 1):
        if not line.isascii():
            for word in re.split(rb"[,;\t\r\n]", line):
                if not word.isascii():
                    words.setdefault(word, number)
    broken = [word for word in words if "\ufffd" in word.decode(errors="replace")]
    if _is_chinese(b",".join(words)):
        return "gb18030"
    # Western text is next to never UTF-8 by accident, so a mix of the two is damage.
    if len(broken) == len(words):
        broken = [word for word in words if _NOT_WESTERN.search(word.decode("cp1252", "replace"))]
    if broken:
        shown = broken[0].decode(errors="replace").strip('" ')[:60]
        raise InputError(
            f'{name}, line {words[broken[0]]}: "{shown}" has a stray byte, or is not in UTF-8, '
            f"UTF-16, GBK or Windows-1252. {_REMEDY}"
        )
    return "cp1252"


def _is_chinese(content: bytes) -> bool:
    """Other text is often valid GBK by accident, but then as rare characters."""
    with contextlib.suppress(UnicodeDecodeError):
        text = content.decode("gb18030").lstrip("\ufeff")
        pairs = [each.encode("gb18030") for each in text if not each.isascii()]
        common = sum(0xA1 <= pair[0] <= 0xD7 and pair[1] >= 0xA1 for pair in pairs)
        return common >= 0.8 * len(pairs)
    return False
