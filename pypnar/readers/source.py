"""From a path to bytes or text, within stated limits."""

import bz2
import codecs
import gzip
import io
import lzma
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pypnar._types import File, Labels
from pypnar._warn import warn
from pypnar.errors import DataWarning, InputError

MAX_BYTES = 2_000_000_000
MAX_NODES = 50_000_000
MAX_CELLS = 1_000_000_000
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]


@contextmanager
def reading(path: File) -> Iterator[None]:
    """Name the file in every error. Parsers fail in many ways, and all mean that it is damaged."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (Warning, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        cause = (
            getattr(error, "strerror", None) or f"it may be damaged or cut short ({error!s:.200})"
        )
        raise InputError(f"Cannot read {path}: {cause}.") from error


def within(what: str, size: float, limit: int) -> None:
    """Refuse a file that is past a limit."""
    if size > limit:
        raise InputError(f"It has {size:,.0f} {what}, and the limit is {limit:,}.")


def file_bytes(path: File) -> bytes:
    """The content, decompressed."""
    file = Path(path).expanduser()
    within("bytes", file.stat().st_size, MAX_BYTES)
    with file.open("rb") as stream:
        data = stream.read() if file.is_file() else _bounded(stream)
    for magic, decompressed in _COMPRESSED.items():
        if data.startswith(magic):
            return _bounded(decompressed(io.BytesIO(data)))
    return data


def _bounded(stream: io.BufferedIOBase) -> bytes:
    parts, size = [], 0
    while part := stream.read(2**24):
        size += len(part)
        within("or more bytes", size, MAX_BYTES)
        parts.append(part)
    return b"".join(parts)


def as_utf8(data: bytes, encoding: str | None, labels: Labels = ()) -> bytes:
    """Recode text as UTF-8 with plain line ends. Known `labels` help to find a code page."""
    encoding = encoding or _encoding(data, labels)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(
                f"It is not text in {encoding} ({error}). Give encoding= (--encoding)."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\0" in data:
        raise InputError("It is damaged, or is not in a format that pypnar reads.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _encoding(data: bytes, labels: Labels) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    start = data[:2000]
    if 4 * start.count(0) > len(start):
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if data.isascii() or _decodes(data, "utf-8") or b"\0" in data:
        return None
    sample = b"\n".join(line[:20_000] for line in data[: 10**6].splitlines() if not line.isascii())
    pages = [page for page in _CODE_PAGES if _decodes(data, page)] or ["latin-1"]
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
    warn(
        f"A file is not UTF-8, so it was read as {best}. If names look wrong, give encoding= "
        "(--encoding).",
        DataWarning,
    )
    return best


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
