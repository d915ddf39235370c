"""The exact bytes of each protocol, against a script in place of a twin."""

import math
import socket
import threading
from contextlib import contextmanager, suppress

import pytest

from drivers.digimatic import Digimatic
from drivers.errors import InstrumentError
from drivers.esm303 import Esm303
from drivers.force_gauges import Imada, ImadaZts, Mark10
from drivers.instrument import Identity
from drivers.keysight_34461a import Keysight34461A

SERIAL, VISA = "socket://127.0.0.1:{}", "TCPIP0::127.0.0.1::{}::SOCKET"
PATIENT = {"timeout_s": 10.0}


@contextmanager
def scripted(build, script, address=SERIAL):
    """A driver whose far end gives each reply once it has heard as many bytes as it expects."""
    heard = []

    def play(listener):
        client, _ = listener.accept()
        with client, client.makefile("rb") as wire, suppress(OSError):
            for expected, reply in script:
                heard.append(wire.read(len(expected)))
                client.sendall(reply)
            heard.append(wire.read())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        player = threading.Thread(target=play, args=[listener], daemon=True)
        player.start()
        driver = build(address.format(listener.getsockname()[1]))
        try:
            yield driver
        finally:
            driver.close()
            player.join(10)
    assert b"".join(heard) == b"".join(expected for expected, _ in script)


IMADA_OPEN = [
    (b"T\r", b"Gauge Started.\rR\r"),
    (b"N\r", b"R\r"),
    (b"T\r", b"R\r"),
    (b"D\r", b"+00.00NTO\r"),
]


def imada(address):
    return Imada(address, 500.0, **PATIENT)


def test_imada():
    script = [(b"Z\r", b"R\r"), (b"D\r", b"+12.34NTO\r"), (b"D\r", b"-123.4NT\r")]
    with scripted(imada, IMADA_OPEN + script) as gauge:
        gauge.open()
        gauge.zero()
        assert [gauge.force_n(), gauge.force_n()] == [12.34, -123.4]


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        (b"+450.0NTE\r", "overload"),
        (b"+1.234KTO\r", "unit"),
        (b"+12.34NPO\r", "unit"),
        (b"+2.34NTO\r", "reply"),  # a digit lost
        (b"+1234NTO\r", "reply"),  # the point lost
        (b"12.34NTO\r", "reply"),
        (b"E\r", "reply"),
    ],
)
def test_imada_refuses(line, kind):
    with scripted(imada, [*IMADA_OPEN, (b"D\r", line)]) as gauge:
        gauge.open()
        with pytest.raises(InstrumentError) as caught:
            gauge.force_n()
    assert caught.value.kind == kind


def test_endless_bytes_time_out():
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def babble():
            with listener.accept()[0] as client, suppress(OSError):
                while True:
                    client.sendall(b"0" * 64)

        threading.Thread(target=babble, daemon=True).start()
        gauge = Imada(SERIAL.format(listener.getsockname()[1]), 5.0, timeout_s=0.05)
        with pytest.raises(InstrumentError):
            gauge.open()
        gauge.close()


def test_imada_zts():
    units = (b"XFC\r", b"XFC020811140000\r")
    script = [
        (b"XAS\rXFC\r", b"34+000000000O00\rXFC020811140000\r"),
        *(units, (b"XAR\r", b"r+00.00+000000000O00\r"), units),
        *((b"XAR\r", b"r+12.34+000000000O00\r"), units),
        *((b"XAR\r", b"r-1.000+000000010O00\r"), units),
        (b"Z\rXFC\r", units[1]),
        *((b"XAR\r", b"r+00.00+000000000O00\r"), units),
        *((b"XAR\r", b"r+01.00+000000030O00\r"), units),
        *((b"XAR\r", b"r+01.00+000000000O00\r"), (b"XFC\r", b"XFC110811140000\r")),
    ]
    with scripted(lambda address: ImadaZts(address, 50.0, **PATIENT), script) as gauge:
        gauge.open()
        assert [gauge.force_n(), gauge.force_n()] == [12.34, -9.80665]
        gauge.zero()
        with pytest.raises(InstrumentError, match="not a force"):
            gauge.force_n()
        with pytest.raises(InstrumentError, match="list of units"):
            gauge.force_n()


def test_mark10():
    settings = b"V1.00;N;CUR;FLTC8;FLTP1;AOUT00;AOFF0;FULL;MIT;POL;B0\r\n"
    script = [
        (b"AOUT0\rN\rCUR\rFULL\rIPOL0\rOPOL0\rAOFF0\rLIST\r", b"1.000 N\r\n" + settings),
        (b"LIST\r", settings),
        *((b"RM\r", b"M5-50\r\n"), (b"RS\r", b"3456789\r\n"), (b"RV\r", b"1.00\r\n")),
        (b"?C\r", b"0.000 N\r\n"),
        (b"Z\r?C\r", b"0.000 N\r\n"),
        (b"?C\r", b"4.285 N\r\n"),
        (b"?C\r", b"-18.78 lbF\r\n"),
        (b"?C\r", b"4.285\r\n"),
    ]
    with scripted(lambda address: Mark10(address, 250.0, **PATIENT), script) as gauge:
        assert gauge.open() == Identity("Mark-10", "M5-50", "3456789", "1.00")
        gauge.zero()
        assert gauge.force_n() == 4.285
        assert gauge.force_n() == pytest.approx(-83.5376, abs=1e-4)
        with pytest.raises(InstrumentError):
            gauge.force_n()


def test_digimatic():
    replies = [b"01A+0000.123\r", b"01A-0001.234\r", b"911\r", b"01A+00.12345\r", b"02A+0000.123\r"]
    script = [(b"1\r", reply) for reply in replies]
    with scripted(lambda address: Digimatic(address, "mm", **PATIENT), script) as gauge:
        gauge.open()
        assert gauge.position_mm() == -1.234
        for complaint in ("no data from the gauge", "not in mm", "answered"):
            with pytest.raises(InstrumentError, match=complaint):
                gauge.position_mm()


def test_digimatic_that_starts_in_the_wrong_unit():
    script = [(b"1\r", b"01A+00.12345\r")]
    with (
        scripted(lambda address: Digimatic(address, "mm", **PATIENT), script) as gauge,
        pytest.raises(InstrumentError, match="not in mm"),
    ):
        gauge.open()


def test_esm303():
    script = [
        *((b"x", b"2.00 mm\r\n"), (b"sp", b"S\r\n")),
        (b"zx", b"0.00 mm\n"),
        *((b"six", b"-7.52 mm\r\n"), (b"e0200.3oh010.70g-007.52lup", b"U L\r\n")),
        (b"p", b"U\r\n"),
        (b"x", b"0.500 in\r\n"),
        (b"ssp", b"S L UL\r\n"),
    ]
    with scripted(lambda address: Esm303(address, **PATIENT), script) as stand:
        stand.open()
        stand.zero()
        stand.move_to(10.7, 200.3 / 60)
        assert stand.moving()
        assert stand.position_mm() == 12.7
        stand.make_safe()


def test_keysight_34461a():
    set_up = [b"*CLS", b"*RST", b'SENS:FUNC "FRES"', b"SENS:FRES:RANG:AUTO ON", b"SENS:FRES:NPLC 1"]
    script = [
        (b"*IDN?\n", b"Keysight Technologies, 34461A, MY1234, A.02.14\n"),
        *((command + b"\nSYST:ERR?\n", b'+0,"No error"\n') for command in set_up),
        (b"SENS:FUNC?;:READ?\n", b'"FRES";+4.98748741E-01\n'),
        (b"SENS:FUNC?;:READ?\n", b'"FRES";+9.90000000E+37\n'),
    ]
    with scripted(lambda address: Keysight34461A(address, **PATIENT), script, VISA) as meter:
        assert meter.open() == Identity("Keysight Technologies", "34461A", "MY1234", "A.02.14")
        assert [meter.resistance_ohm(), meter.resistance_ohm()] == [0.498748741, math.inf]


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ([(b"*IDN?\n", b"Keysight Technologies,33522B,MY1,3.0\n")], "is a Keysight .* 33522B"),
        (
            [
                (b"*IDN?\n", b"Keysight Technologies,34461A,MY1,3.0\n"),
                (b"*CLS\nSYST:ERR?\n", b'-113,"Undefined header"\n'),
                (b"*CLS\nSYST:ERR?\n", b'+0,"No error"\n'),
            ],
            "refused .*-113, Undefined header",
        ),
    ],
)
def test_scpi_refusals(script, complaint):
    with (
        scripted(lambda address: Keysight34461A(address, **PATIENT), script, VISA) as meter,
        pytest.raises(InstrumentError, match=complaint),
    ):
        meter.open()
