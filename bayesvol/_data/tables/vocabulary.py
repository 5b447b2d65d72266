"""What headers and months are called in the major languages."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache


class Role(Enum):
    """What a header says that its column holds."""

    OTHER = "not a series to model"
    ADJUSTED = "adjusted close"
    RETURN = "return"
    INTRADAY = "open, high or low"
    DATE = "date"
    TIME = "time"
    CLOSE = "close"
    PRICE = "price"
    PART = "year, month or day"
    ASSET = "name of the asset"


def fold(text: str) -> str:
    """Lower-case words without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i"))
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare)))


PARTS = {
    "year": "year yr jahr annee ano anno год 年",
    "month": "month monat mois mes mese месяц 月",
    "day": "day tag jour dia giorno день 日",
    "quarter": "quarter qtr quartal trimestre",
    "hour": "hour hours stunde 時",
    "minute": "minute",
}
# These could as well be tickers, so they count only beside each other, and with the right values.
SHORT_PARTS = {
    "year": "y yy yyyy",
    "month": "m mm mo mon mth mnth",
    "day": "d dd dy dom",
    "quarter": "q",
    "hour": "h hh hr he",
    "minute": "mi min",
}

# From words that could head anything, through tickers, to codes that outlast a change of ticker.
_IDENTIFIERS = (
    "name comnam conm asset security code 名称",
    "symbol ticker tic ric instrument cusip ts_code",
    "permno gvkey isin sedol secid 股票代码",
)

_VOLUME = "volume vol volumen volumi volumes stucke hacim wolumen объем 成交量 出来高 거래량"
_BAR = {
    "open": """open opening erster eroffnung ouverture ouv apertura abertura otwarcie открытие откр
        开盘 开盘价 開盤價 始値 시가""",
    "high": "high hoch haut maximo maxima massimo макс 最高 最高价 高値 고가",
    "low": "low tief bas minimo minima мин 最低 最低价 安値 저가",
}
# These could mean other things, so they count only beside a close.
_BAR_BESIDE_CLOSE = {
    "open": "o openprc dlyopen prcod openprice eroffnungskurs ouvrir premier acilis 開盤",
    "high": """h hi max maximum highest askhi dlyhigh prchd highprice hochstkurs tageshoch hoog
        najwyzszy yuksek максимум 最高價""",
    "low": """l lo min minimum lowest bidlo dlylow prcld lowprice tiefstkurs tagestief laag
        najnizszy dusuk минимум 最低價""",
}

# A header takes the first role that has one of its words. An underscore joins a phrase.
_WORDS = {
    Role.OTHER: f"""{_VOLUME} umsatz turnover 成交额 成交金额 dividend dividends split splits
        capital_gains prev previous preclose pre_close vortag 前收盘 昨收 涨跌额 openint
        open_interest market_cap adj_factor adjustment_factor""",
    Role.INTRADAY: " ".join(_BAR.values()),
    Role.ADJUSTED: """adj adjusted adjclose adjustedclose closeadj ajustado ajuste ajustee
        aggiustata rettificata bereinigt bereinigter angepasster return_index return_ind
        adjustment_close return_idx 复权收盘价 后复权 前复权 调整后收盘价 調整後終値 終値調整値
        수정종가 수정_종가""",
    Role.RETURN: """return returns ret rets retx rtn logret logreturn logreturns pct_change
        change_pct chg_pct pct_chg rendite renditen rendement rendements rendimiento rentabilidad
        retorno retornos rendimento rendimenti getiri stopa_zwrotu доходность 收益率 对数收益率
        涨跌幅 報酬率 収益率 リターン 수익률 dlyret dlyretx mthret mthretx""",
    Role.DATE: """date dates datetime timestamp tradedate datum fecha data dato datahora tarih
        tanggal ngay paivamaara дата 日期 交易日期 交易日 日付 年月日 日時 날짜 일자 تاريخ التاريخ
        caldt dlycaldt mthcaldt datadate dt period yyyymmdd yyyymm epoch unix""",
    Role.TIME: "time zeit uhrzeit heure hora ora tijd czas saat время 时间 時間 時刻 시간",
    Role.CLOSE: """close closing cls closeprice schluss schlusskurs cloture fermeture cierre
        fechamento fecho chiusura slot slotkoers zamknięcie kapanis stangning slutkurs sluttkurs
        lukkekurs penutupan dong_cua закрытие закрытия 收盘 收盘价 收盤 收盤價 終値 종가 إغلاق
        الإغلاق""",
    Role.PRICE: """price prices last px prc settle settlement nav kurs preis letzter zuletzt
        prix cours dernier precio ultimo preco cotacao prezzo koers prijs cena fiyat simdi harga
        terakhir цена курс 价格 價格 最新价 单位净值 価格 株価 基準価額 가격 현재가 dlyprc
        mthprc net_asset_value""",
    Role.PART: " ".join(PARTS[part] for part in ("year", "month", "day")),
    Role.ASSET: " ".join(_IDENTIFIERS),
}
_PHRASES = {role: [f" {fold(word)} " for word in words.split()] for role, words in _WORDS.items()}
_RANKS = {f" {fold(x)} ": rank for rank, words in enumerate(_IDENTIFIERS, 1) for x in words.split()}
_TIME_WORDS = set(" ".join([*PARTS.values(), "time period week second bar step session"]).split())
_SHORT_TIME_WORDS = set(" ".join(SHORT_PARTS.values()).split())
_FIELDS = {
    word: field for x in (_BAR, _BAR_BESIDE_CLOSE) for field in x for word in fold(x[field]).split()
}
_CLOSES: dict[Role | None, str] = {
    Role.ADJUSTED: "adj_close",
    Role.CLOSE: "close",
    Role.PRICE: "close",
}
_PRICE_WORDS = {
    word
    for role in (Role.ADJUSTED, Role.CLOSE, Role.PRICE, Role.RETURN)
    for word in fold(f"{_WORDS[role]} c plus").split()
}


def bar_field(header: str, role: Role | None) -> tuple[str | None, frozenset[str]]:
    """The part of a bar that a header names, and its other words, which say whose bar it is."""
    # Alpha Vantage numbers its headers, as in "2. high".
    words = _words(re.sub(r"^\d[a-z]?\. ", "", header)).split()
    field = _CLOSES.get(role)
    known = _FIELDS if role in (Role.INTRADAY, None) else {}
    known = dict.fromkeys(fold(_VOLUME).split(), "volume") if role is Role.OTHER else known
    # Only the first such word, since a ticker may be LOW.
    if first := next((word for word in words if word in known), None):
        field = known[first]
        words.remove(first)
    return field, frozenset(words) - _PRICE_WORDS


def familiarity(header: str) -> int:
    """1 for a known header, and 2 if its accents are right as well."""
    role = role_of(header)
    return 0 if role is None else 1 + (header.casefold() in _WORDS[role].split())


def is_exact(header: str) -> bool:
    """Whether a header is a known word, and does not only contain one."""
    role = role_of(header)
    return role is not None and role is not Role.ADJUSTED and f" {fold(header)} " in _PHRASES[role]


def identifies(header: str) -> int:
    """How surely a column names an asset: 0 if not, 1 perhaps, 2 by a ticker, 3 for good."""
    words = f" {_words(header)} " if role_of(header) is Role.ASSET else ""
    return max((rank for phrase, rank in _RANKS.items() if phrase in words), default=0)


def counts_time(header: str) -> bool:
    """Whether it names hours, weeks or the like, which divide one series."""
    words = fold(header)
    return words in _SHORT_TIME_WORDS or not _TIME_WORDS.isdisjoint(words.split())


def is_cumulative(header: str) -> bool:
    """Whether it names a running total of returns. A fund's cumulative value is a price."""
    words = _words(header)
    found = re.search(r"\b(cum|cumul\w*|cumret\w*|kumul\w*|ytd)\b|累计收益|累積", words)
    return bool(found) and role_of(header) in (None, Role.RETURN)


def is_logarithm(header: str) -> bool:
    """Whether it names the logarithm of a level. LOG SM and VOD LN are tickers."""
    if role_of(header) is Role.RETURN or re.match(r"LOG[ .][A-Z]{2}\b", header):
        return False
    forms = r"^(log|ln?)(10|2)? ?(px|prc|price|close)$|^(log|ln)(10|2)?( \w|p$)|\w log$"
    return bool(re.search(forms, _words(header)) or re.match(r"(ln|log)[A-Z]", header))


def _words(header: str) -> str:
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200]).replace("%", " pct "))


@lru_cache(maxsize=4096)
def role_of(header: str) -> Role | None:
    words = _words(header)
    found = [role for role, known in _PHRASES.items() if any(p in f" {words} " for p in known)]
    if Role.ADJUSTED in found and Role.RETURN in found and not re.search(r"return i[nd]", words):
        return Role.RETURN
    return found[0] if found else None


_MONTHS = """
    january januar janner janvier enero janeiro gennaio januari январь января styczen stycznia ocak
    february februar fevrier febrero fevereiro febbraio februari февраль февраля luty lutego subat
    march marz maerz mrz mars marzo marco maart mrt март марта marzec marca mart
    april avril abril aprile апрель апреля kwiecien kwietnia nisan
    may mai mayo maio maggio mei maj май мая maja mayis
    june juni juin junio junho giugno июнь июня czerwiec czerwca haziran
    july juli juillet julio julho luglio июль июля lipiec lipca temmuz
    august aout agosto augustus augusti август августа sierpien sierpnia agustos
    september septembre septiembre setembro settembre сентябрь сентября wrzesien wrzesnia eylul
    october oktober octobre octubre outubro ottobre октябрь октября pazdziernik pazdziernika ekim
    november novembre noviembre novembro ноябрь ноября listopad listopada kasim
    december dezember decembre diciembre dezembro dicembre декабрь декабря grudzien grudnia aralik
"""
MONTH_NUMBERS = {
    name[:length]: number
    for number, line in enumerate(_MONTHS.strip().splitlines(), start=1)
    for name in fold(line).split()
    for length in range(3, len(name) + 1)
    # The French June and July share their first three letters.
    if name[:length] != "jui"
}
