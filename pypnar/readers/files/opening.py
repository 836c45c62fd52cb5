"""Read a file's bytes, decompress them and decode text, within limits on size."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import NamedTuple

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.frames import type_name
from pypnar._support.remedies import remedy
from pypnar._support.types import File, Labels
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError

MAX_BYTES = 2_000_000_000
MAX_NODES = 50_000_000
MAX_CELLS = 1_000_000_000
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_HIDDEN = re.compile(r"(?:^|/)(?:__MACOSX|\.)")
_COMPANION = re.compile(
    r"(?:^|/)(?:readme|licen[cs]e)[^/]*$|\.(?:pdf|md|html?|xml|shx|dbf|prj|cpg|sb[nx]|qix)$", re.I
)
_OTHER_FORMATS = {
    "an SPSS file": rb"\$FL[23]@",
    "a SAS file": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02\x05]",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "an SQLite database or a GeoPackage": rb"SQLite format 3",
    "a shapefile": rb"\x00\x00\x27\x0a",
    "an Arrow or Feather file": rb"ARROW1|FEA1",
    "a NumPy file": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a PDF": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a Zstandard file": rb"\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar[ \x00]",
    "JSON": rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*"[^"]*"\s*:|\[\s*[\[{])',
    "a web page": rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|table)",
    "a Git LFS pointer": rb"version https://git-lfs",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]


class FileContent(NamedTuple):
    """A file's decompressed bytes, and its name: within the zip archive, or else on the disk."""

    data: bytes
    name: PurePath
    part: str | None  # the sheet, layer or R object that the user asked for within `data`
    is_member: bool = False  # whether the file came from a zip archive


@contextmanager
def naming_file_in_errors(path: File) -> Iterator[None]:
    """Turn any failure while reading `path` into an InputError that names the file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type_name(path)}.")
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"Ran out of memory while reading {path}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except Warning:
        raise
    except Exception as error:
        raise InputError(
            f"Cannot read {path}: its content is of a form that pypnar does not expect "
            f"({type(error).__name__}: {error!s:.200})."
        ) from error


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Report a failure of a third-party parser as damage to a file in the format `kind`."""
    try:
        yield
    except (InputError, MemoryError, Warning, KeyboardInterrupt, SystemExit):
        raise
    except (NotImplementedError, RecursionError) as error:
        raise InputError(
            f"It starts as {kind}, but has a part that cannot be read ({error!s:.200})."
        ) from error
    except BaseException as error:  # a panic in a Rust library is not an Exception
        raise InputError(
            f"It starts as {kind}, but is damaged or cut short ({error!s:.200})."
        ) from error


def check_limit(what: str, size: float, limit: int) -> None:
    """Raise if a file has more than `limit` of `what`, such as bytes, cells or nodes."""
    if size > limit:
        raise InputError(f"It has {size:,.0f} {what}, and the limit is {limit:,}.")


def choose_part(names: Collection[str], name: str | None, what: str) -> str:
    """Return the sheet, R object or zip member called `name`, or the only one if `name` is None."""
    if name in names or (name is None and len(names) == 1):
        found = name or next(iter(names))
        assume("name", f"Of its {what}, {quote(found)} is read.")
        return found
    if not names:
        raise InputError(f"It holds no {what}.")
    raise InputError(f"It holds the {what} {quote_few(names, 30)}. {advise_part(names)}")


def advise_part(names: Collection[str]) -> str:
    """Return the sentence that says how to choose one of a file's parts."""
    return f"Choose one, as with {remedy('name', *list(names)[:3])}."


def read_file_content(path: File, name: str | None) -> FileContent:
    """Read and decompress a file. `name` selects a zip member, or else a sheet or an R object."""
    file = Path(path).expanduser()
    check_limit("bytes", file.stat().st_size, MAX_BYTES)
    with file.open("rb") as stream:
        data = stream.read() if file.is_file() else _read_within_limit(stream)
    source = FileContent(data, file, name)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with parsing("a zip archive"):
            source = _unzip(source)
    for kind, (magic, decompress) in _COMPRESSIONS.items():
        if re.match(magic, source.data):
            with parsing(kind):
                return source._replace(data=_read_within_limit(decompress(io.BytesIO(source.data))))
    return source


def _unzip(source: FileContent) -> FileContent:
    """Extract one member of a zip archive. A workbook or a zipped shapefile is kept whole."""
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    items = archive.infolist()
    # Unpacking stops at the declared size, so this bounds the memory even if it is false.
    check_limit("bytes when unpacked", sum(item.file_size for item in items), MAX_BYTES)
    if any(item.flag_bits & 1 for item in items):
        raise InputError("It is a zip with a password. Unpack it first.")
    names = [
        item.filename for item in items if not (item.is_dir() or _HIDDEN.search(item.filename))
    ]
    if {"[Content_Types].xml", "mimetype"}.intersection(names):
        return source
    if source.part not in names:
        names = [name for name in names if not _COMPANION.search(name)] or names
        tables = [name for name in names if not name.lower().endswith(".txt")]
        names = tables if len(tables) == 1 else names  # the .txt files are then documentation
    part = source.part if len(names) == 1 and source.part not in names else None
    member = choose_part(names, None if part else source.part, "files")
    data = source.data if member.lower().endswith(".shp") else archive.read(member)
    return FileContent(data, PurePath(member), part, is_member=True)


def refuse_other_formats(data: bytes) -> None:
    """Raise if the first bytes identify a format that is not read as a table, and name it."""
    for kind, magic in _OTHER_FORMATS.items():
        if re.match(magic, data[:1000], re.DOTALL):
            raise InputError(
                f"It is {kind}, which pypnar does not read as a table. Save it as CSV."
            )


def _read_within_limit(stream: io.BufferedIOBase) -> bytes:
    """Read a stream of unknown length, and raise as soon as it exceeds `MAX_BYTES`."""
    chunks, size = [], 0
    while chunk := stream.read(2**24):
        size += len(chunk)
        check_limit("or more bytes", size, MAX_BYTES)
        chunks.append(chunk)
    return b"".join(chunks)


def as_utf8(data: bytes, encoding: str | None, labels: Labels = ()) -> bytes:
    """Return text as UTF-8 with Unix line endings and no byte order mark.

    If `encoding` is None it is detected, with the help of the known node `labels`.
    """
    encoding = encoding or _detect_encoding(data, labels)
    assume("encoding", f"It is text in {encoding or 'UTF-8'}.")
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(
                f"It is not text in {encoding} ({error}). Give its own with {remedy('encoding')}."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\0" in data:
        raise InputError("It is neither plain text nor in another format that pypnar reads.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _detect_encoding(data: bytes, labels: Labels) -> str | None:
    """Detect the encoding of text. Return None for UTF-8, and for binary data.

    Among legacy code pages, the one that reproduces most of the non-ASCII node `labels` is chosen,
    with a warning. If none reproduces any, charset_normalizer decides.
    """
    for bom, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(bom):
            return name
    start = data[:2000]
    if 4 * start.count(0) > len(start):
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if data.isascii() or _can_decode(data, "utf-8") or b"\0" in data:
        return None
    sample = b"\n".join(line[:20_000] for line in data[: 10**6].splitlines() if not line.isascii())
    pages = [page for page in _CODE_PAGES if _can_decode(data, page)] or ["latin-1"]
    known = [text for text in map(str, labels) if not text.isascii()][:200]
    hits = {page: sum(text in sample.decode(page, "replace") for text in known) for page in pages}
    best = max(pages, key=hits.__getitem__)
    if not hits[best]:
        from charset_normalizer import from_bytes

        chaos = {
            p: m.chaos
            for m in from_bytes(sample, cp_isolation=pages)
            for p in m.could_be_from_charset
        }
        best = min(pages, key=lambda page: round(chaos.get(page, 1), 1))  # ties go to the commonest
    others = [page for page in pages if page != best][:2]
    warn(
        f"A file is not UTF-8, so it was read as {best}. If names look wrong, give another "
        f"encoding, as with {remedy('encoding', *others)}.",
        DataWarning,
    )
    return best


def _can_decode(data: bytes, encoding: str) -> bool:
    """Return whether the bytes are valid text in `encoding`."""
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
