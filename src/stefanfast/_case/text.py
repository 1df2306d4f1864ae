"""From the bytes of a case file, as people really save it, to TOML data."""

import codecs
import re
import stat
import tomllib
from pathlib import Path
from typing import Any

from stefanfast._case import limits
from stefanfast._case.names import shown
from stefanfast._case.parser import DECIMAL_COMMA
from stefanfast._errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
# What bytes that are not UTF-8 are taken for. A file does not say which code page it is in.
LEGACY_ENCODING = "Windows-1252"
_LEGACY_LETTERS = {
    0xDC00 + byte: bytes([byte]).decode(LEGACY_ENCODING, "replace") for byte in range(128, 256)
}
# What a line that TOML refuses may hold, and what to do about it.
_SLIPS = (
    (r"[“”„‟‘’‚«»″]", 'a curly quote cannot be read: write straight quotes, as in "top"'),
    (r"=\s*[-+]?[\d.]+,\d|[\[ ]\d+,0\d", DECIMAL_COMMA),
    (r"=\s*[−–—]", "a typographic dash cannot be read: write a plain minus sign"),
    (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", "a decimal point needs a digit on each side, as in 0.5"),
    (r"=\s*(True|TRUE|False|FALSE)\b", "write true and false in small letters"),
    (r"=\s*[^\s\"'\[{]*[A-Za-z*/^][^\"']*$", "write text and formulas in quotes, numbers alone"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a user's file. Raise ValueError with the cause."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ValueError("is a folder or a device, not a file")
        if status.st_size > limit:
            raise ValueError(f"is too large: {status.st_size:,} bytes, and the limit is {limit:,}")
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None


def decode(content: bytes) -> str:
    """Return the text, whatever its encoding, with plain line ends and spaces."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        # Byte by byte, so that one stray character does not spoil a file in UTF-8.
        text = content.decode(errors="surrogateescape").translate(_LEGACY_LETTERS)
    # A final Ctrl-Z or NUL is padding that some programs add.
    if text.isascii() and "\r" not in text:
        return text.rstrip("\x1a\0")
    text = re.sub(r"\r*\n|[\r\x85\u2028\u2029]", "\n", text).rstrip("\x1a\0")
    return re.sub(r"[\ufeff\u200b]", "", re.sub(r"[\xa0\u2009\u202f]", " ", text))


def _encoding(content: bytes) -> str:
    for marks, encoding in _MARKS:
        if content.startswith(marks):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def read_text(path: Path) -> tuple[str, tuple[str, ...]]:
    """Return the text of a case file, and a warning if its encoding had to be guessed."""
    try:
        text = decode(content := read_bytes(path, limits.CASE_BYTES))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if "\0" in text:
        raise InputError(f"{path}: is a binary file, not a case in TOML")
    if not text.strip():
        raise InputError(f"{path}: is empty")
    # An example that was copied from a page may bring its fence along.
    text = re.sub(r"\A(\s*)```\w*(\n.*\n)```\s*\Z", r"\1\2", text, flags=re.DOTALL)
    return text, _guessed_encoding(content)


def _guessed_encoding(content: bytes) -> tuple[str, ...]:
    try:
        content.decode(_encoding(content))
    except UnicodeDecodeError:
        lines = enumerate(content.splitlines(), 1)
        odd = [(n, line) for n, line in lines if line.decode(errors="ignore").encode() != line]
        # A line that is more than a comment shows best what is at stake.
        for number, line in sorted(odd, key=lambda entry: entry[1].partition(b"#")[0].isascii()):
            return (
                f"is not in UTF-8, so it was read as {LEGACY_ENCODING}. That makes line {number} "
                f"{shown(decode(line).strip())}; if this is wrong, save the file as UTF-8",
            )
    return ()


def loads(text: str) -> dict[str, Any]:
    """Parse TOML, in which the backslashes of a Windows path need not be doubled."""
    return tomllib.loads(
        re.sub(r'(?i)(\b(?:parts_)?file"?\s*=\s*")([^"\n]*")', _keep_backslashes, text)
    )


def _keep_backslashes(match: re.Match[str]) -> str:
    # TOML would read "meshes\ring.msh" with a carriage return in it.
    key, path = match.groups()
    escaped = "\\" not in re.sub(r"\\(\\|u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5})", "", path)
    return key + (path if escaped else path.replace("\\", "\\\\"))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Return the data of a case file, or raise an InputError with the line and the cause."""
    try:
        return loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}, {_explained(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: holds a value that is far too long or too deep") from None


def _explained(message: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    found = re.search(r"\(at line (\d+)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    statement = line[:500].partition("#")[0]
    causes = (cause for slip, cause in _SLIPS if re.search(slip, statement))
    fallback = f"not valid TOML: {message.partition(' (at ')[0][:200]}"
    if re.match("Cannot (overwrite|declare)", message):
        return f"line {number}: this key or table is given twice: {shown(line)}"
    return f"line {number}: {next(causes, fallback)}: {shown(line)}"
