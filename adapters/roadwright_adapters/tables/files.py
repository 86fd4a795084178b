"""Finding an input file, and reading it as text whatever its encoding."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from roadwright_adapters import limits
from roadwright_adapters.errors import Fault, InputError, RoadwrightError
from roadwright_adapters.wording import suggestion

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NON_LATIN_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


def locate(source: Path) -> tuple[Path, str | None]:
    """Split `file|part` into a file or folder that exists and its layer, sheet or mapping."""
    name, bar, part = str(source).rpartition("|")
    with reading(source, "a file"):
        path = Path(name) if bar and not source.exists() else source
        if not path.exists():
            beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
            remedy = f"{suggestion(path.name, beside)}Check the path."
            raise InputError(Fault("There is no such file.", remedy, str(path)))
    if not (path.is_file() or path.is_dir()):
        raise InputError(Fault("This is not an ordinary file.", "Check the path.", str(path)))
    return path, None if path is source else part.removeprefix("layername=")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a fault."""
    try:
        yield
    except RoadwrightError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        remedy = "Check that it is whole and that no other program has it locked, or save it again."
        fault = Fault(f"It cannot be read as {kind}: {reason}.", remedy, path.name)
        raise InputError(fault) from error


def read_text(path: Path) -> tuple[str, tuple[str, ...]]:
    """Return a file's text with plain line ends, and a note if its encoding was a guess."""
    with reading(path, "text"):
        limits.TEXT_BYTES.check(path.stat().st_size, path.name)
        data = path.read_bytes()
        encoding = _marked_encoding(data)
        notes: tuple[str, ...] = ()
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            if encoding != "utf-8":
                raise
            data = data.removeprefix(codecs.BOM_UTF8)
            encoding = _code_page(data)
            text = data.decode(encoding, errors="replace")
            advice = "If names look wrong, save it as UTF-8."
            notes = (f"{path.name} is not UTF-8 and was read as {encoding}. {advice}",)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        remedy = "Save the table as CSV, or give the file its proper extension."
        raise InputError(Fault("This is not a text file.", remedy, path.name))
    return re.sub(r"\r+\n?", "\n", text) if "\r\r" in text else _plain_ends(text), notes


def _plain_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    top = data[:400]
    even, odd = top[::2].count(0), top[1::2].count(0)
    if max(even, odd) > len(top) / 4 > min(even, odd) * 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Guess a Windows code page. Accents come singly; other alphabets come as whole words."""
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    if sum(map(len, runs)) <= 2 * len(runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(runs), cp_isolation=_NON_LATIN_PAGES).best()
    return best.encoding if best else "cp1252"
