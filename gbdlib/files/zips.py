"""Open a zip, a gzip or an xlsx workbook within the limits, whatever sizes it states."""

import copy
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from isal import igzip, isal_zlib

from gbdlib.errors import InputError
from gbdlib.files import limits

GZIP = b"\x1f\x8b"
_Inflating: Any = isal_zlib.error  # its stub calls it an instance
_DAMAGE = (zipfile.BadZipFile, _Inflating, EOFError, NotImplementedError, OSError, ValueError)
_PIECE_BYTES = 1 << 16
_SPLIT = "Split it into smaller files."


class Archive:
    def __init__(self, name: str, file: IO[bytes], most_bytes: int, kind: str = "zip") -> None:
        self.name, self._kind = name, kind
        with _guarded(self.name, self._kind):
            self._zip = zipfile.ZipFile(file)
        self.members = self._zip.infolist()
        limits.check(name, "files inside", len(self.members), limits.MEMBERS, _SPLIT)
        size = sum(member.file_size for member in self.members)
        limits.check(name, "bytes when unpacked", size, most_bytes, _SPLIT)

    def open(self, member: zipfile.ZipInfo) -> IO[bytes]:
        if member.flag_bits & 1:
            raise InputError(f"{self.name}: has a password. Unpack it first.")
        # Only these two can be unpacked a little at a time.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{self.name}: is compressed in an unusual way. Unpack it first.")
        # zipfile stops quietly at the stated size, and is slow. So ask it for the packed bytes.
        packed = copy.copy(member)
        packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
        del packed.CRC
        with _guarded(self.name, self._kind):
            return io.BufferedReader(_Member(self._unpacked(member, self._zip.open(packed))))

    def verify(self) -> None:
        """Unpack everything and keep nothing, before a less careful library opens the file."""
        for member in self.members:
            with self.open(member) as stream:
                while stream.read(1 << 20):
                    pass

    def _unpacked(self, member: zipfile.ZipInfo, packed: IO[bytes]) -> Iterator[bytes]:
        size = checksum = 0
        with _guarded(self.name, self._kind), packed:
            pieces: Iterator[bytes] = iter(lambda: packed.read(_PIECE_BYTES), b"")
            for piece in _inflated(pieces) if member.compress_type else pieces:
                size, checksum = size + len(piece), isal_zlib.crc32(piece, checksum)
                if size > member.file_size:
                    break
                yield piece
            if size != member.file_size:
                raise zipfile.BadZipFile(f"{member.filename} is not of the stated size")
            if checksum != member.CRC:
                raise zipfile.BadZipFile(f"{member.filename} fails its checksum")


def open_gzip(path: Path) -> IO[bytes]:
    """It states no size that can be relied on, so its bytes are counted as they come."""

    def pieces() -> Iterator[bytes]:
        size = 0
        with igzip.open(path) as stream:
            while True:
                with _guarded(path.name, "gzip"):
                    piece = stream.read(_PIECE_BYTES)
                if not piece:
                    return
                size += len(piece)
                what = "bytes or more when unpacked"
                limits.check(path.name, what, size, limits.UNPACKED_BYTES, _SPLIT)
                yield piece

    return io.BufferedReader(_Member(pieces()))


@contextmanager
def _guarded(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"{name}: not a readable {kind} ({error}). "
            "It is cut short or damaged. Download or save it again."
        ) from None


def _inflated(pieces: Iterator[bytes]) -> Iterator[bytes]:
    inflater = isal_zlib.decompressobj(-isal_zlib.MAX_WBITS)
    for packed in pieces:
        while piece := inflater.decompress(packed, _PIECE_BYTES):
            yield piece
            packed = inflater.unconsumed_tail
        if inflater.eof:
            return


class _Member(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._left = pieces, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        piece = self._left or memoryview(next(self._pieces, b""))
        size = min(len(buffer), len(piece))
        buffer[:size], self._left = piece[:size], piece[size:]
        return size
