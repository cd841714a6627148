"""The table in a zip archive: one of its files, or several that are parts of one table."""

import gzip
import re
import shutil
import tempfile
import zipfile
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import BinaryIO, cast

from tercet_cli.files.limits import MAX_LINE_LENGTH
from tercet_cli.files.messages import FileError, argument, one_of, quote, quote_all

GZIP_MAGIC = b"\x1f\x8b"
_EVERY_MEMBER = "*"
_NOT_TABLES = (".", "readme", "license", "licence")
_NUMBER = re.compile(r"[0-9]+")


def members_to_read(archive: zipfile.ZipFile, wanted: str | None) -> list[str]:
    """Empty if the archive is itself a workbook."""
    names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    if "[Content_Types].xml" in names:
        return []
    if "mimetype" in names:
        raise FileError("the file is an OpenDocument file; save it as xlsx or CSV")
    if wanted in names:
        return [wanted]
    tables = [n for n in names if not PurePosixPath(n).name.lower().startswith(_NOT_TABLES)]
    numbered = len({_NUMBER.sub("", name) for name in tables}) == 1
    is_one_table = len(tables) == 1 or (numbered and tables[0].endswith(".json.gz"))
    if tables and (wanted == _EVERY_MEMBER or (wanted is None and is_one_table)):
        # Hour 2 comes before hour 10, since the last row can be the one that counts.
        return sorted(tables, key=lambda name: _NUMBER.sub(lambda n: n[0].zfill(20), name))
    ways = one_of("--zip-member", list(map(argument, tables)))
    if numbered and len(tables) > 1:
        ways.insert(0, f"--zip-member {argument(_EVERY_MEMBER)} if they are parts of one table")
    raise FileError(f"the zip archive holds {quote_all(tables) or 'no table'}", ways=ways)


@contextmanager
def open_members(archive: zipfile.ZipFile, names: list[str]) -> Iterator[BinaryIO]:
    if len(names) == 1:
        with _open(archive, names[0]) as member:
            yield member
        return
    with tempfile.TemporaryFile() as joined:
        _join(archive, names, joined)
        yield joined


def _join(archive: zipfile.ZipFile, names: list[str], joined: BinaryIO) -> None:
    """Rows of text keep only the first header, so they must all have the same one."""
    header = None
    for name in names:
        with _open(archive, name) as member:
            is_packed = member.read(len(GZIP_MAGIC)) == GZIP_MAGIC
            member.seek(0)
            part = cast(BinaryIO, gzip.GzipFile(fileobj=member)) if is_packed else member
            first = part.readline(4 * MAX_LINE_LENGTH).removeprefix(BOM_UTF8)
            if not first:
                continue
            start = b"{" if first.startswith(b"{") else first.strip()
            if header not in (None, start):
                raise FileError(f"{quote(name)} does not start as the zip archive's others do")
            if header is None or start == b"{":
                joined.write(first)
            header = start
            shutil.copyfileobj(part, joined)
            joined.seek(-1, 1)
            if joined.read(1) != b"\n":
                joined.write(b"\n")


def _open(archive: zipfile.ZipFile, name: str) -> BinaryIO:
    try:
        return cast(BinaryIO, archive.open(name))
    except RuntimeError as error:
        raise FileError("the zip archive has a password or a rare packing; unpack it") from error
