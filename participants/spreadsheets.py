"""Read text however a person saved it, and write CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from types import SimpleNamespace

import numpy as np

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "cp949": "Korean",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "mac_roman": "Western European, from an old Mac",
}
_GUESSED = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "mac_roman"]
_NAME_FORMS = {
    "cp1251": "[\u0400-\u042f][\u0430-\u045f]+",
    "cp1253": "[\u0386-\u03ab][\u03ac-\u03ce]+",
    "cp949": "[김이박최정강조윤장임한오서신권황안송류전홍][\uac00-\ud7a3]+",  # The common surnames.
    "gb2312": "[\u4e00-\u9fff]+",
}
_ENOUGH_BYTES = 200
_SAMPLE_BYTES = 65_536
_SAMPLE_LINES = 200
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class SpreadsheetError(ValueError):
    """Text that cannot be read. The message names the cause."""


@dataclass(frozen=True)
class Sheet:
    """Decoded text with `\\n` line ends. `notes` say what had to be guessed."""

    text: str
    delimiter: str
    notes: tuple[str, ...] = ()

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that isn't empty, as its line number and its trimmed cells."""
        lines = (line[0] for line in re.finditer(r".*\n|.+", self.text))
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                if any(cells):
                    yield reader.line_num, cells
        except csv.Error as error:
            raise SpreadsheetError(f"Line {reader.line_num} is not CSV: {error}.") from error


def read_sheet(data: bytes, encoding: str | None = None) -> Sheet:
    """A table divided by commas, semicolons or tabs. `encoding` settles a legacy code page."""
    text, guess = _decode(data, encoding)
    notes = (f"The text is not Unicode, and was read as {guess}.",) if guess else ()
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*$', text, re.IGNORECASE | re.MULTILINE):
        return Sheet(text[declared.end() :], declared[1], notes)
    return Sheet(text, _find_delimiter(text), notes)


def is_legacy(data: bytes) -> bool:
    """Whether the data is not Unicode, so that its code page has to be guessed or given."""
    return not (data.startswith(b"PK\x03\x04") or _marked_encoding(data) or _unicode_encoding(data))


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text in `data`, without a byte-order mark and with `\\n` line ends."""
    return _decode(data, encoding)[0]


def csv_lines(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """CSV, one row at a time. Encode it as `utf-8-sig`, or Excel misreads accents."""
    # A writer returns what its file's `write` returns.
    write = csv.writer(SimpleNamespace(write=str)).writerow
    for row in rows:
        yield write([v if v is None or type(v) is int else safe_cell(v) for v in row])


def safe_cell(value: object) -> str:
    """`value` as text that no spreadsheet runs as a formula. None and NaN are empty."""
    if type(value) is str:
        return _safe_text(value)
    if type(value) is float and value > -math.inf:
        return repr(value)
    is_empty = value is None or (isinstance(value, (float, np.floating)) and math.isnan(value))
    return "" if is_empty else _safe_text(str(value))


def _safe_text(text: str) -> str:
    if not text or text[0].isalnum() or _NUMBER.fullmatch(text):
        return text
    is_formula = text.lstrip().startswith(tuple("=+-@\uff1d\uff0b\uff0d\uff20"))
    return f"'{text}" if is_formula or text.startswith(("\t", "\r", "\n")) else text


def _decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if it is a guess."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SpreadsheetError("This is a workbook or an archive, not text. Save it as CSV.")
    guess = None
    encoding = _marked_encoding(data) or encoding or _unicode_encoding(data)
    if encoding is None:
        encoding = guess = _guess_code_page(data)
    try:
        text = data.decode(encoding)
    except LookupError as error:
        raise SpreadsheetError(f"There is no text encoding called {encoding!r}.") from error
    except UnicodeError as error:
        raise SpreadsheetError(f"This is not {encoding} text. Save it as CSV UTF-8.") from error
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise SpreadsheetError("This is binary data, not text.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guess


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def _unicode_encoding(data: bytes) -> str | None:
    # In UTF-16 every digit, delimiter and line end has a zero in the same half of its pair.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(sample) / 20):
        return "utf-16-be" if even > odd else "utf-16-le"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    return None


def _guess_code_page(data: bytes) -> str:
    """Latin code pages go by the look of the words: a few accents are too little for statistics."""
    import charset_normalizer

    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, _SAMPLE_LINES))[:_SAMPLE_BYTES]
    if short := _guess_short(sample):
        return short
    for code_page in ("cp1252", "cp1250"):
        with suppress(UnicodeDecodeError):
            if _looks_latin(sample.decode(code_page)):
                return code_page
    match = charset_normalizer.from_bytes(sample, cp_isolation=_GUESSED).best()
    return match.encoding if match else "cp1252"


def _guess_short(sample: bytes) -> str | None:
    """A few names in another script are too little for statistics too, so their form decides."""
    words = re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*", sample)
    foreign = [word for word in words if len(word) > 1 and min(word) >= 0x80]
    if not len(b"".join(words)) / 2 < len(b"".join(foreign)) < _ENOUGH_BYTES:
        return None
    for code_page, form in _NAME_FORMS.items():
        with suppress(UnicodeDecodeError):
            if all(re.fullmatch(form, word.decode(code_page)) for word in foreign):
                return "gb18030" if code_page == "gb2312" else code_page
    return None


def _looks_latin(text: str) -> bool:
    run_of_accents = r"[^\x00-\x7f]{4}"
    symbol_in_word = r"[A-Za-z][ƒ†‡ˆ‰¢-¬¯±³¶¸¹¼-¿][A-Za-z]|[a-z][ŠŒŽŸ]"  # noqa: RUF001
    return not re.search(f"{run_of_accents}|{symbol_in_word}", text)


def _find_delimiter(text: str) -> str:
    """The delimiter that divides the most rows into the same number of cells."""
    lines = text[:_SAMPLE_BYTES].split("\n")[:_SAMPLE_LINES]
    # Beside semicolons or tabs, a comma between digits is a decimal comma.
    lines = [re.sub(r"(?<=\d),(?=\d)", ".", x) if re.search("[;\t]", x) else x for x in lines]

    def agreement(delimiter: str) -> tuple[int, int]:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    return max(",;\t", key=agreement)
