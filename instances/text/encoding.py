"""Decode bytes to text, however the file was saved."""

import codecs
import re

import chardet

from instances.errors import InputError, quote, quote_some
from instances.text.import_report import ImportLog

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_BEYOND_ASCII = re.compile(r'(?<![^\s,;|"])[^\s,;|"\x80-\uffff]*+[^\s,;|"]+')


def decode(data: bytes, given: str | None, name: str, log: ImportLog) -> str:
    """Decode a file by the given encoding, unless it has a byte order mark. A guessed code page is logged."""
    given = None if data.startswith(_MARKS) else given
    encoding = given or chardet.detect(data, max_bytes=len(data) + 1)["encoding"] or "utf-8"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {quote(encoding)}.") from None
    except UnicodeError as error:
        place = getattr(error, "start", 0)
        raise InputError(f"byte {place} is not valid {encoding}. If this is text, give its --encoding.") from None
    if "\0" in text:
        raise InputError("this is not a text file, nor an .xlsx workbook.")
    if not (given or (page := codecs.lookup(encoding).name).startswith(("ascii", "utf"))):
        words = quote_some(dict.fromkeys(_BEYOND_ASCII.findall(text)), 4)
        log.assume(
            f"{name} is not Unicode. It was read as {page}, which gives {words}; if that is wrong, use --encoding."
        )
    return text.lstrip("\ufeff")
