"""Bytes from a file, and text from bytes, however an editor saved them."""

import codecs
import logging
import re
from pathlib import Path

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.limits import MAX_TEXT_BYTES

log = logging.getLogger(__name__)

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """A whole file. Raises ScenarioError if it is missing, unreadable or over the limit."""
    try:
        with path.open("rb") as stream:
            content = stream.read(limit + 1)
    except FileNotFoundError:
        raise ScenarioError("no such file", file=path) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ScenarioError(f"cannot be read: {reason}", file=path) from None
    if len(content) > limit:
        raise ScenarioError(f"the file is over the limit of {limit // 10**6} MB", file=path)
    return content


def decode(content: bytes, file: object = None) -> str:
    """The text of a file, with Unix line ends."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            problem = f"is not valid {encoding} at byte {error.start}; save it as UTF-8"
            raise ScenarioError(problem, file=file) from None
        text = content.decode("cp1252", errors="replace")
        if not re.sub(r"#.*", "", text).isascii():
            log.warning("%s: not UTF-8, so read as Windows-1252; check accented names", file)
    if "\0" in text:
        raise ScenarioError("is not a text file", file=file)
    # DOS tools end a file with Ctrl-Z, and pasting from a web page brings no-break spaces.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = content[0:8:2], content[1:8:2]
    if len(odd) == 4 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) == 4 and all(odd) and not any(even):
        return "utf-16-be"
    return None
