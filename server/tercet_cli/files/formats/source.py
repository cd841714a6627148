"""Open a file as bytes that can be read more than once, unpacking it if need be."""

import bz2
import gzip
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from tercet_cli.files.formats.archive import GZIP_MAGIC, members_to_read, open_members
from tercet_cli.files.messages import FileError, quote

ZIP_MAGIC = b"PK\x03\x04"
_PACKINGS: dict[bytes, tuple[str, Callable[[BinaryIO], Any]]] = {
    GZIP_MAGIC: ("gzip", gzip.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
    b"BZh91AY": ("bzip2", bz2.open),
}
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"SQLite format 3\0": "a SQLite database; export the table as CSV",
    b"%PDF-": "a PDF; export the table as CSV",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
}


def peek(source: BinaryIO, size: int) -> bytes:
    source.seek(0)
    start = source.read(size)
    source.seek(0)
    return start


@contextmanager
def open_source(path: Path, member: str | None) -> Iterator[tuple[BinaryIO, list[str]]]:
    """Yield the content, and how it was packed. The name of the file plays no part."""
    with ExitStack() as stack:
        source: BinaryIO = stack.enter_context(path.open("rb"))
        if not source.seekable():
            # Detection needs a pass of its own, and a pipe can be read only once.
            spool = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(source, spool)
            source = spool
        packings = []
        try:
            if peek(source, 4) == ZIP_MAGIC:
                archive = stack.enter_context(zipfile.ZipFile(source))
                if chosen := members_to_read(archive, member):
                    read = f"{len(chosen):,} files joined" if chosen[1:] else quote(chosen[0])
                    packings.append(f"{read} in a zip archive")
                    source = stack.enter_context(open_members(archive, chosen))
            for magic, (name, unpack) in _PACKINGS.items():
                if peek(source, len(magic)) == magic:
                    packings.append(name)
                    source = stack.enter_context(unpack(source))
            for magic, advice in _UNREAD_FORMATS.items():
                if peek(source, 16).startswith(magic):
                    raise FileError(f"the file is {advice}")
            yield source, packings
        except zipfile.BadZipFile as error:
            raise FileError("the file is a damaged workbook or zip archive") from error
        except (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError) as error:
            raise FileError("the compressed data is damaged or cut short") from error
        except MemoryError:
            raise FileError("the file does not fit in memory; use a part of it") from None
