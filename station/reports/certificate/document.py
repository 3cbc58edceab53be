"""The certificate as one HTML file that needs nothing else."""

from importlib.resources import files

from station.quality.records import Records
from station.reports.certificate import markup
from station.reports.certificate.appendix import appendix
from station.reports.certificate.contents import Contents
from station.reports.certificate.front_page import boards, front_page
from station.reports.certificate.structures import structure_section

# Of a name in the footer, which has one line.
LONGEST_IN_FOOTER = 45
_UNRELEASED = """
@page { @top-center { content: "DRAFT: NOT RELEASED"; font: 700 10pt sans-serif; color: #a33c00; } }
.state { border-color: #a33c00; background: #fdf3ec; }
.state strong { color: #a33c00; }
"""


def _footer(found: Contents) -> str:
    """Every printed page says which certificate it is of."""
    status = found.status
    parts = [found.plant.name, f"Lot {status.lot}", status.product]
    parts += [f"Release {len(status.releases)}"] * (status.state == "released")
    most = LONGEST_IN_FOOTER
    text = " · ".join(part[:most] + "…" * (len(part) > most) for part in parts if part)
    return f"@page {{ @bottom-left {{ content: {markup.css_string(text)}; }} }}"


def render(found: Contents, records: Records) -> bytes:
    """From `records` come only the raw files and LUT entries behind the curves."""
    released = found.status.state == "released"
    details = list(boards(found))
    for name in found.structures:
        details += structure_section(found, records, name)
    sections = (front_page(found), details, appendix(found))
    parts = [markup.group("part", *pieces) for pieces in map(list, sections) if pieces]
    style_sheet = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    style_sheet += _footer(found) + _UNRELEASED * (not released)
    title = f"Test certificate: lot {found.status.lot}" + " (draft)" * (not released)
    return markup.document(title, style_sheet, parts).encode()
