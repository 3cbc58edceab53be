"""The instrument that a file's header names."""

import re

from station.errors import InputError
from station.formats.text import RawFile, decode

# Instruments name themselves in their first lines.
HEAD_BYTES = 4096
_MAKER = (
    r"(?:Keysight|Agilent|Hewlett.Packard|Rohde ?(?:&|and)? ?Schwarz|R&S|Anritsu|Tektronix"
    r"|(?:Teledyne )?LeCroy|Copper Mountain|CMT|Planar|Siglent|Rigol|Pico Technology)"
)
_MODEL = r"(?P<model>[A-Z]+-?\d[\w/-]*)"
_SERIAL = r"(?P<serial>\w[\w/-]*)"
# The fullest first. A maker's name alone is not enough: it may be that of a simulator.
_FORMS = [
    re.compile(form, re.IGNORECASE | re.MULTILINE)
    for form in (
        # The answer to *IDN?: maker, model, serial number and firmware.
        rf"^(?P<maker>{_MAKER}[^,\n]{{0,20}}), ?{_MODEL}, ?{_SERIAL},",
        rf"^(?P<maker>LeCroy){_MODEL},{_SERIAL},Waveform",
        rf"^Measured using (?P<maker>{_MAKER}) (?P<model>\w+) {_SERIAL}",
        rf"^(?P<maker>{_MAKER})(?: Technologies)? {_MODEL}(?:.*\bS/?N:? ?{_SERIAL})?",
        r"^(?:Instrument|Analy[sz]er): ?(?P<model>\w[^\n]{1,60})",
    )
]
_SERIAL_APART = re.compile(rf"^Serial(?: number)?[:,] ?{_SERIAL}", re.IGNORECASE | re.MULTILINE)


def instrument_in(file: RawFile) -> str | None:
    """Return its maker, model and serial number, as far as the header has them."""
    try:
        head = decode(file.content[:HEAD_BYTES]).text
    except InputError:
        return None
    head = "\n".join(line.strip('!#;" \t') for line in head.splitlines())
    if not (found := next(filter(None, (form.search(head) for form in _FORMS)), None)):
        return None
    parts = found.groupdict()
    # Anywhere but under the model, such a line may be the serial of the board.
    if not parts.get("serial") and (model := re.search(r"(?im)^Model:.*\n", head)):
        apart = _SERIAL_APART.match(head, model.end())
        parts["serial"] = apart and apart["serial"]
    name = " ".join(filter(None, (parts.get("maker"), parts["model"])))
    return f"{name}, S/N {parts['serial']}" if parts.get("serial") else name
