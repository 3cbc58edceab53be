"""The part of a Touchstone file before its data: comments, the option line and keywords."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from station.errors import InputError
from station.formats.labels import find_labels
from station.units import FREQUENCY

_DATA_LINE = re.compile(r"[-+−]?[.,]?\d[\d.,eE+\-−]*([\s;]|$)")
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_NAMES_TRACE = re.compile(r"->|measurements?:|^freq", re.IGNORECASE)
_FORMS = ("ri", "ma", "db")
_PARAMETERS = ("s", "y", "z", "h", "g")
_KEYWORDS = (
    *("version", "number of ports", "two-port data order", "number of frequencies", "reference"),
    *("number of noise frequencies", "matrix format", "mixed-mode order", "network data"),
    *("begin information", "end information", "noise data", "end"),
)
# A solver lists its variables in hundreds of lines. What is longer is no statement about the data.
MOST_HEADER_LINES, LONGEST_COMMENT = 10_000, 1_000


@dataclass
class Header:
    """The defaults are those of the Touchstone specification."""

    unit_hz: float = 1e9
    parameter: str = "s"
    form: str = "ma"
    references_ohm: list[float] = field(default_factory=lambda: [50.0])
    options: list[str] | None = None
    has_reference: bool = False
    warnings: list[str] = field(default_factory=list)
    keywords: dict[str, str] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    data_offset: int = 0
    data_line: int = 1

    @cached_property
    def remarks(self) -> str:
        """The comments as one text, but for paths, whose names say nothing sure of the data."""
        return "\n".join(line for line in self.comments if not re.match(r"\w:\\|\\\\|/\w", line))

    @property
    def version(self) -> int:
        stated = self.keywords.get("version", "2" if "network data" in self.keywords else "1")
        return 1 if stated.strip().startswith("1") else 2

    @property
    def matrix_format(self) -> str:
        form = self.keywords.get("matrix format", "full").strip().lower()
        if form not in ("full", "lower", "upper"):
            raise InputError(f"[Matrix Format] is '{form[:30]}', not Full, Lower or Upper.")
        return form

    @property
    def holds_transmission(self) -> bool:
        """Analysers save any one trace as a one-port, and say in a comment which it was."""
        lines = (line.rpartition("->")[2] for line in self.comments if _NAMES_TRACE.search(line))
        labels = find_labels(" ".join(lines))
        return bool(labels) and all(row.number != column.number for row, column in labels)

    def count(self, keyword: str) -> int | None:
        if (text := self.keywords.get(keyword)) is None:
            return None
        if not re.fullmatch(r"[0-9]{1,9}", text.strip()):
            raise InputError(f"[{keyword.title()}] is '{text.strip()[:30]}', not a whole number.")
        return int(text)


def read_header(text: str) -> Header:
    header = Header()
    keyword, stray = "", ""
    for number, match in enumerate(re.finditer(r"[^\n]*\n?", text), 1):
        if number > MOST_HEADER_LINES:
            raise InputError(f"has no data in its first {MOST_HEADER_LINES:,} lines.")
        content, marked, comment = match[0].partition("!")
        content = content.strip()
        if keyword == "begin information" and "end information" not in content.lower():
            continue
        if found := _KEYWORD.match(content):
            keyword = " ".join(found[1].lower().split())
            header.keywords[keyword] = found[2]
        elif content.startswith("#"):
            if header.options is None:
                _read_options(header, content[1:], number)
                stray = ""
            elif _option_words(content[1:]) != header.options:
                header.warnings.append(
                    f"line {number} is a second option line, and was not used. Keep only one."
                )
        elif _continues(header, keyword):
            header.keywords[keyword] += f" {content}"
        elif _DATA_LINE.match(content):
            # Text above the option line is a title. Anywhere else it makes the data suspect.
            if stray:
                break
            header.data_offset, header.data_line = match.start(), number
            return _completed(header)
        elif content and not stray:
            stray = f"line {number}: '{content[:40]}' is not a comment, an option line or data"
        if marked:
            header.comments.append(comment[:LONGEST_COMMENT].strip())
    if stray:
        raise InputError(
            f"{stray}, so this is not a Touchstone file. Only `station analyze tdr` reads a "
            "scope's waveform."
        )
    raise InputError("holds no data: it ends after its header.")


def _completed(header: Header) -> Header:
    if "reference" in header.keywords:
        header.references_ohm = _references(header.keywords["reference"].split())
        header.has_reference = True
    if header.options is None:
        header.warnings.append(
            "has no option line, so it was read as '# GHz S MA R 50'. Add the correct option line."
        )
    if unknown := [name for name in header.keywords if name not in _KEYWORDS]:
        header.warnings.append(
            f"its keyword [{unknown[0][:40]}] is not known, and was not used. "
            "If it describes the data, export the file as Touchstone 1."
        )
    return header


def _continues(header: Header, keyword: str) -> bool:
    """Whether the last keyword is a list with one item per port that is still short."""
    return keyword in ("reference", "mixed-mode order") and len(
        header.keywords[keyword].split()
    ) < (header.count("number of ports") or 0)


def _option_words(options: str) -> list[str]:
    """Some programs print the reference as a complex number, like (50+0j)."""
    options = re.sub(r"\(?([\d.]{1,30})[-+]0\.?0*j\)?", r"\1", options[:LONGEST_COMMENT].lower())
    return re.sub(r"\br(?=\d)", "r ", options).split()


def _read_options(header: Header, options: str, line: int) -> None:
    header.options = _option_words(options)
    references = []
    for word in header.options:
        if word in FREQUENCY.factors:
            header.unit_hz = FREQUENCY.factors[word]
        elif word in _PARAMETERS:
            header.parameter = word
        elif word in _FORMS:
            header.form = word
        elif _DATA_LINE.match(word):
            references.append(word)
        elif word not in ("r", "ohm", "ohms"):
            raise InputError(
                f"line {line}: '{word[:30]}' is not a Touchstone option. "
                "The line should read like '# GHz S RI R 50'."
            )
    if references:
        header.references_ohm, header.has_reference = _references(references), True


def _references(words: list[str]) -> list[float]:
    try:
        values = [float(word.replace(",", ".")) for word in words]
    except ValueError:
        values = []
    if not values or not all(1e-6 < value < 1e6 for value in values):
        raise InputError(
            f"'{' '.join(words)[:40]}' is not a reference impedance in ohms. "
            "Export the file renormalised to 50 ohm."
        )
    return values
