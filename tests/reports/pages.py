"""Reading a certificate as its reader sees it."""

from html.parser import HTMLParser
from pathlib import Path


class Page(HTMLParser):
    """`text` has a bar after each piece. `first` and `rest` divide it at the first page's end."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self._parts = set(), [], [""]
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.first, self.rest = self._parts[1], "".join(self._parts[2:])
        self.text = self.first + self.rest

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs
        if ("class", "part") in attrs:
            self._parts.append("|")

    def handle_data(self, data):
        if data.strip():
            self._parts[-1] += f"{data}|"


def report(station, lot="A", *options):
    station("report", lot, "-o", "page.html", *options)
    return Page("page.html")
