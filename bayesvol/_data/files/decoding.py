"""Bytes to text."""

import codecs
import re
import unicodedata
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
_VOWEL = rb"[\xe0\xe5\xe8\xee\xf3\xfb\xfd-\xff]"
# Hangul syllables with the commonest vowels and endings.
_HANGUL = b"|".join(
    re.escape(syllable)
    for code in range(11_172)
    if code % 28 in (0, 1, 4, 8, 16, 17, 21) and code // 28 % 21 not in (3, 10, 15)
    if (syllable := chr(0xAC00 + code).encode("cp949"))[0] >= 0xB0 and syllable[1] >= 0xA1
)
# The shape of a word in each, for names that no vocabulary has. The narrowest shape comes first.
_WORDS = {
    # Capitals, or else small letters with a vowel, perhaps after one capital.
    "cp1251": rb"(?<![A-Za-z\x80-\xff])(?:[\xc0-\xd9\xdd-\xdf]{3,}|(?=[\x80-\xff]{0,4}%s)"
    rb"[\xc0-\xdf]?[\xe0-\xff\xb8]{2,})(?![A-Za-z\x80-\xff])" % _VOWEL,
    # Accents stand among plain letters, and a currency's sign alone.
    "cp1252": rb"(?<=[A-Za-z])[\xc0-\xff]{2}(?=[a-z])|(?<![\x80-\xff])[\xc0-\xff](?![\x80-\xff])"
    rb"|(?<![A-Za-z\x80-\xff])[\x80\xa3\xa5](?![A-Za-z\x80-\xff])",
    "cp949": rb"(?<![\x80-\xff])(?:%s){3,}(?![\x80-\xff])" % _HANGUL,
    # The commoner half of the characters of GB 2312, JIS X 0208 and Big5.
    "gb18030": rb"(?:[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+",
    "cp932": rb"(?:[\x81-\x83\x88-\x98][\x40-\xfc]){2,}",
    "cp950": rb"(?:[\xa4-\xc6][\x40-\x7e\xa1-\xfe]){2,}",
}


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _marked_encoding(content)
    if encoding is None:
        if b"\0" in content[:SAMPLE_BYTES].rstrip(b"\0"):
            raise DataError("The file is not text, a workbook or Parquet. Export it as CSV.")
        with suppress(UnicodeDecodeError):
            if not _is_utf8_by_chance(content[:SAMPLE_BYTES], text := content.decode("utf-8")):
                return text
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


def _is_utf8_by_chance(sample: bytes, text: str) -> bool:
    """Whether a short Chinese name happens to be valid UTF-8, as a jumble of scripts."""
    if sample.isascii() or _plausibility(sample, "gb18030") < 1:
        return False
    text = text[:SAMPLE_BYTES]
    for word in set(re.findall(r"[^\0-\x7f]+", text)):
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
        if len(scripts) > 1 and any(map(str.isalpha, word)):
            return True
    # An accent with no letter to stand on.
    return bool(re.search(r"(?<![\w\u0300-\u036f])[\u0300-\u036f]", text))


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
    scores = {encoding: _plausibility(sample, encoding) for encoding in _WORDS if encoding in known}
    if max(scores.values(), default=0) >= 0.7:
        return max(scores, key=scores.__getitem__)
    if "cp1252" in known and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    guess = from_bytes(words, cp_isolation=list(known)).best()
    return guess.encoding if guess else "latin-1"


def _plausibility(sample: bytes, encoding: str) -> float:
    """The share of the bytes beyond ASCII that spell words of the encoding's own script."""
    rest = re.sub(_WORDS[encoding], b"", sample)
    before, after = (len(re.findall(rb"[\x80-\xff]", text)) for text in (sample, rest))
    return 1 - after / before if before else 0.0
