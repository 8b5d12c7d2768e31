"""The one place where bytes are read and written."""

from __future__ import annotations

import codecs
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import ProblemError, TooLargeError
from ..scalars import PLAIN_SIGNS, format_number, quoted

MAX_FILE_BYTES = 2**28
PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def naming(place: Any) -> Iterator[None]:
    """Put `place` before the message of any input error."""
    try:
        yield
    except (ProblemError, TooLargeError) as error:
        raise type(error)(f"{place}: {error}") from None


def read_bytes(path: PathLike) -> bytes:
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES:
            data = file.read(MAX_FILE_BYTES + 1)
            if len(data) <= MAX_FILE_BYTES:
                return data
    raise TooLargeError(f"the file is past the limit of {MAX_FILE_BYTES >> 20} MiB")


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a mark, and with plain line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:200]:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ProblemError(
            f"line {line}: the text is not valid {encoding.upper()}; save it as UTF-8"
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _unique_fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ProblemError(f"the field {quoted(key)} appears twice in one object")
        fields[key] = value
    return fields


def parse_json(text: str) -> Any:
    """JSON with every number left as its text, so that 0.1 means one tenth."""
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique_fields
    )
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError:
            # A typographic minus on a bare number; tried second, since it would alter names too.
            return decoder.decode(text.translate(PLAIN_SIGNS))
    except json.JSONDecodeError as error:
        raise ProblemError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise ProblemError("the JSON is nested too deeply") from None


def field(document: Any, key: str, kind: type | tuple[type, ...], place: str = "the file") -> Any:
    if not isinstance(document, dict):
        raise ProblemError(f"{place} must be a JSON object, not {quoted(document)}")
    if key not in document:
        raise ProblemError(f"{place} has no field {key!r}")
    if not isinstance(document[key], kind):
        raise ProblemError(f"{place}: the field {key!r} cannot be {quoted(document[key])}")
    return document[key]


def check_format(document: Any, name: str, version: int) -> None:
    """Refuse another kind of file, or one from a later release. Both fields may be absent."""
    if not isinstance(document, dict):
        raise ProblemError(f"the file must hold a JSON object, not {quoted(document)}")
    if document.get("format", name) != name:
        raise ProblemError(f"the field 'format' is {quoted(document['format'])}, not {name!r}")
    if document.get("format_version", "1") not in [
        f"{v + 1}{end}" for v in range(version) for end in ("", ".0")
    ]:
        raise ProblemError(
            f"the field 'format_version' is {quoted(document['format_version'])},"
            f" and this release reads up to {version}; upgrade pmep"
        )


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise OSError(f"{path} is not a regular file")
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.filename:
            error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: PathLike, document: dict[str, Any]) -> None:
    """One field to a line, and one line for each item of a list of objects."""

    def spread(value: Any, indent: str) -> str:
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            return "[\n" + ",\n".join(f"{indent} {spread(item, indent + ' ')}" for item in value) + "]"
        if isinstance(value, dict):
            separator = ", " if indent else ",\n "
            return (
                "{"
                + separator.join(f"{json.dumps(k)}: {spread(v, indent + ' ')}" for k, v in value.items())
                + "}"
            )
        return format_number(value) if type(value) is int else json.dumps(value)

    with replacing(path) as file:
        file.write((spread(document, "") + "\n").encode())
