"""Bytes to text."""

import codecs
import re
from contextlib import suppress

from bayesvol._data.tables.options import option
from bayesvol._data.tables.vocabulary import familiarity
from bayesvol._errors import DataError, SpecError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1250", "cp1254")
SAMPLE_BYTES = 50_000


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _marked_encoding(content)
    if encoding is None:
        if b"\0" in content[:SAMPLE_BYTES].rstrip(b"\0"):
            raise DataError("The file is not text, a workbook or Parquet. Export it as CSV.")
        with suppress(UnicodeDecodeError):
            return content.decode("utf-8")
        encoding = _code_page(content)
        notes.append(f"encoding {encoding}")
    try:
        return content.decode(encoding)
    except LookupError:
        raise SpecError(f"{option('encoding', encoding)} is not a known text encoding.") from None
    except UnicodeError as error:
        raise DataError(
            f"The file is not valid {encoding} ({error}). Name its encoding with "
            f"{option('encoding')}."
        ) from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside every digit.
    even, odd = content[:2000:2], content[1:2000:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _code_page(content: bytes) -> str:
    """The code page in which the headers make sense: a table has too few words for statistics."""
    sample = b"\n".join(content[:SAMPLE_BYTES].splitlines()[:-1]) or content[:SAMPLE_BYTES]
    known = {}
    for encoding in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            cells = set(re.split(r"[,;\t|\r\n]", sample.decode(encoding)))
            known[encoding] = sum(familiarity(c) for c in cells if not c.isascii())
    if any(known.values()):
        return max(known, key=known.__getitem__)
    if "cp1252" in known and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    guess = from_bytes(words, cp_isolation=list(known)).best()
    return guess.encoding if guess else "latin-1"
