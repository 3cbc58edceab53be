"""E-mail, to an SMTP server that each test starts on loopback."""

import shutil
import ssl
import subprocess
from datetime import timedelta

import pytest
from aiosmtpd.smtp import AuthResult

from station.events.sending import mail
from station.operations.benches.uploading import SentFile, Upload, upload_files
from tests.boards import TWO_LENGTHS, save_board
from tests.events.plant import data_of, deliver, later, release
from tests.factory import add_recipe
from tests.history import line
from tests.receivers import Mailbox, all_events
from tests.records import dump, target

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


@pytest.fixture
def subscribed(station):
    station("db", "upgrade")
    station("subscription", "add", "qa", "--email", "qa@example.com")


@pytest.fixture
def mailbox(subscribed, monkeypatch):
    with Mailbox() as running:
        yield running.use(monkeypatch)


def judge(serial, value, lot="A"):
    with line() as plant:
        plant.test(lot, serial, value)


@pytest.mark.engines("sqlite", "postgresql")
def test_people_hear_of_failures_and_releases_and_not_of_each_board(mailbox, monkeypatch):
    judge(1, 50)
    with line() as plant:
        plant.test("A", 2, 50, "error")
    judge(2, 50)
    deliver()
    assert mailbox.messages == []
    release("A")
    deliver()
    for serial in (1, 2, 3):
        judge(serial, 70)
        deliver()
    with later(monkeypatch) as clock:
        clock.at += timedelta(minutes=1)
        deliver()
    assert [message["Subject"] for message in mailbox.messages] == [
        "[station] board, lot A is released",
        "[station] URGENT: board, lot A was released, and is now held",
        "[station] board: 3 tests were judged, and 3 failed",
    ]
    [released] = [e for e in all_events("lot.state_changed") if e["data"]["state"] == "released"]
    assert f"at {released['at'][:16].replace('T', ' ')} UTC" in mailbox.messages[0].get_content()
    assert "Stop its shipment" in mailbox.messages[1].get_content()
    assert "lot A: serial 3 L3 failed" in mailbox.messages[2].get_content()


@pytest.mark.parametrize(
    "lot",
    ["A\r\nBcc: b@example.com", "=?utf-8?q?x=0ABcc:_b@example.com?=", "批次 Größe " * 6 + "1"],
)
def test_a_name_stays_text_in_the_subject(mailbox, lot):
    judge(1, 70, lot)
    deliver()
    [message], [envelope] = mailbox.messages, mailbox.envelopes
    shown = lot.replace("\r\n", " ")
    assert message["Subject"] == f"[station] board, lot {shown}: serial 1 L3 failed"
    assert (message["Bcc"], envelope.rcpt_tos) == (None, ["qa@example.com"])
    assert b"\n" not in envelope.content.replace(b"\r\n", b"")


def test_nobody_is_told_of_a_length_that_waits_for_the_next(station, mailbox):
    add_recipe(station, TWO_LENGTHS)
    for serial, content in (("1", save_board("a.s4p").read_bytes()), ("2", b"")):
        facts = {"lot": "A", "serial": serial, "length": "4 in" if content else "5 in"}
        upload_files(target(), Upload("board", [SentFile(f"{serial}.s4p", content)], facts))
    deliver()
    assert data_of("file.refused", "serial", "routine") == [("1", True), ("2", False)]
    assert [one["Subject"] for one in mailbox.messages] == ["[station] board: 2.s4p was refused"]
    assert "1.s4p is waiting for the other files of its test" in station("events").stdout


def test_a_message_that_the_server_refuses_is_kept(station, mailbox):
    mailbox.answer = "451 Later"
    judge(1, 70)
    deliver()
    assert "with code 451" in station("subscription", "failed").stdout
    mailbox.answer = "250 OK"
    station("subscription", "resend", "qa")
    deliver()
    assert len(mailbox.messages) == 1


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_it_logs_in_only_over_tls_that_it_trusts(station, subscribed, monkeypatch, security):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=own"
    more = "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out own.pem"
    subprocess.run(f"{make} {more}".split(), check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("own.pem", "key.pem")
    options = {"tls_context" if security == "starttls" else "ssl_context": context}

    def login(*arguments):
        return AuthResult(success=arguments[-1].password == b"s3cret", handled=False)

    with Mailbox(authenticator=login, auth_require_tls=security != "tls", **options) as mailbox:
        mailbox.use(monkeypatch, security=security, user="station", password="wrong")
        assert "certificate verify failed" in station.refusal("subscription", "test", "qa")
        monkeypatch.setattr(mail, "trusted", lambda: ssl.create_default_context(cafile="own.pem"))
        assert "refused STATION_SMTP_USER" in station.refusal("subscription", "test", "qa")
        monkeypatch.setenv("STATION_SMTP_PASSWORD", "s3cret")
        station("subscription", "test", "qa")
    assert [one["Subject"] for one in mailbox.messages] == ["[station] Test of subscription qa"]
    assert "s3cret" not in str(dump())


def test_wrong_settings_are_named_and_nothing_is_sent(station, mailbox, monkeypatch):
    for settings, cause in (
        ({"host": ""}, "STATION_SMTP_HOST is not set"),
        ({"security": "starttls"}, "Check STATION_SMTP_SECURITY"),
        ({"security": "ssl"}, "must be one of"),
        ({"port": "x"}, "STATION_SMTP_PORT"),
        ({"from": ""}, "STATION_SMTP_FROM"),
        ({"user": "a", "password": "b"}, "a password needs"),
    ):
        with monkeypatch.context() as patch:
            mailbox.use(patch, **settings)
            assert cause in station.refusal("subscription", "test", "qa")
    assert mailbox.messages == []
