"""Times of day and their offsets from UTC."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# Hours east of UTC. Names that mean different zones in different countries are left out.
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "PDT": -7, "CET": 1, "CEST": 2, "JST": 9}

# A time at the end of a cell. The pattern means the same to Python and to Arrow's RE2.
CLOCK = (
    r"(?:^|,? +|T)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:\.[0-9]+)?))?"
    r"(?: ?(?P<half>[AaPp])\.?[Mm]\.?)? ?(?P<zone>Z|[A-Z]{2,4})? ?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>[0-9]{1,2}):?(?P<zone_minute>[0-9]{2})?)?$"
)


def split_clock(text: pa.Array) -> tuple[pa.Array, pa.Array | None]:
    """The days, and the times if there are any.

    Cutting at the first colon leaves few distinct pieces, so a pattern need not run on every row.
    """
    timed = pc.match_substring(text, ":")
    if not pc.any(timed).as_py():
        return text, None
    text = pc.if_else(timed, text, pc.binary_join_element_wise(text, "0:00", " "))
    pieces = pc.split_pattern(text, ":", max_splits=1)
    heads = pc.list_element(pieces, 0).dictionary_encode()
    found = pc.extract_regex(heads.dictionary, r"^(?P<day>.*?)(?:,? +|T)(?P<hour>[0-9]{1,2})$")
    days, hours = (pc.struct_field(found, j).fill_null("").take(heads.indices) for j in (0, 1))
    return days, pc.binary_join_element_wise(hours, pc.list_element(pieces, 1), ":")


def read_clock(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's time since midnight (NaT if impossible) and its offset (NaT if it has none)."""
    distinct = text.dictionary_encode()
    rows = distinct.indices.to_numpy()
    found = pc.extract_regex(distinct.dictionary, CLOCK)

    def part(name: str) -> pa.Array:
        return pc.struct_field(found, name).fill_null("")

    def number(name: str) -> np.ndarray:
        return pc.cast(pc.utf8_lpad(part(name), 1, "0"), pa.float64()).to_numpy()

    def equals(name: str, value: str) -> np.ndarray:
        return pc.equal(pc.utf8_upper(part(name)), value).to_numpy(False)

    hour, minute, second = number("hour"), number("minute"), number("second")
    possible = (hour <= 24) & (minute < 60) & (second < 61) & found.is_valid().to_numpy(False)
    hour = np.where(equals("half", ""), hour, hour % 12 + 12 * equals("half", "P"))
    seconds = np.where(possible, 3600 * hour + 60 * minute + second, np.nan)

    zone = pc.index_in(part("zone"), pa.array(list(ZONES)))
    named = pa.array(list(ZONES.values()), pa.float64()).take(zone).to_numpy(False)
    stated = (number("zone_hour") + number("zone_minute") / 60) * (1 - 2 * equals("sign", "-"))
    offsets = 3600 * np.where(equals("sign", ""), named, stated)
    return _duration(seconds)[rows], _duration(offsets)[rows]


def _duration(seconds: np.ndarray) -> np.ndarray:
    spans = np.nan_to_num(seconds * 1e6).round().astype(np.int64).astype("m8[us]")
    return np.where(np.isnan(seconds), np.timedelta64("NaT", "us"), spans)
