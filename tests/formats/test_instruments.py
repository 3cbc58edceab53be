import pytest

from station.formats.instruments import instrument_in
from station.formats.text import RawFile


@pytest.mark.parametrize(
    ("header", "instrument"),
    [
        (
            "!Agilent Technologies,E5071C,MY1,A.11\n!Agilent E5071C: A.11",
            "Agilent Technologies E5071C, S/N MY1",
        ),
        ("!Agilent N9914A: A.07\n!Model: N9914A\n!Serial: MY2", "Agilent N9914A, S/N MY2"),
        ("! Rohde & Schwarz ZVA67 4Ports - Version 4.1 SN: 33", "Rohde & Schwarz ZVA67, S/N 33"),
        ("!!Measured using Teledyne LeCroy WavePulser L4", "Teledyne LeCroy WavePulser, S/N L4"),
        ("LECROYWR640Zi,55,Waveform", "LECROY WR640Zi, S/N 55"),
        ("! Instrument: VNA 7\n! Serial: 007", "VNA 7"),
        ("! https://github.com/TeledyneLeCroy/SignalIntegrity", None),
        ("! Keysight ADS 2024\n! Model: stripline", None),
        ("PK\0\0", None),
    ],
)
def test_the_instrument_is_named_only_where_the_header_names_one(header, instrument):
    assert instrument_in(RawFile("a.s2p", f"{header}\r\n# Hz S RI R 50\r\n".encode())) == instrument
