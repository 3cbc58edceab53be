import time
from datetime import timedelta

import pytest
from argon2 import PasswordHasher
from starlette.websockets import WebSocketDisconnect

from station.db.models import now
from station.web.doors import ViewersDoor
from station.web.settings import Settings
from tests.server.doorway import HTML, STREAM, opens, with_pages
from tests.service import PASSWORD, new_token, new_user, signed_in


@pytest.fixture
def pages(station):
    with with_pages() as service:
        yield service


def guess(client, name, password="not the password", path="/sign-in", **headers):
    return client.post(path, data={"name": name, "password": password}, headers=headers)


def test_the_pages_are_open_until_the_first_account_and_no_revocation_opens_them(station, pages):
    client = pages.client()
    assert opens(client)
    new_token("viewer", "mes")
    assert not opens(client)
    assert "station user add" in client.get("/sign-in").text
    station("token", "revoke", "mes")
    assert not opens(client)


def test_beyond_loopback_they_are_never_open(station):
    with with_pages(may_be_open=False) as service:
        assert not opens(service.client())


@pytest.mark.engines("sqlite", "postgresql")
def test_a_sign_in_leads_back_holds_on_every_instance_and_ends_with_sign_out(pages):
    client, name = pages.client(), new_user("viewer", "Qa-1")
    asked = client.get("/lot?lot=A%2F1&product=b", headers=HTML).headers["location"]
    answer = guess(client, f" {name.upper()} ", PASSWORD, asked)
    assert answer.headers["location"] == "/lot?lot=A%2F1&product=b"
    cookie = answer.headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and "Secure" not in cookie
    with with_pages() as other:
        copy = other.client(cookies=dict(client.cookies))
        assert opens(copy)
        assert client.get("/sign-out").status_code == 405
        assert client.post("/sign-out").status_code == 303
        assert not client.cookies and not opens(copy)


@pytest.mark.parametrize(
    ("role", "lasts", "hours"),
    [("engineer", None, 12), ("viewer", None, 720), ("viewer", timedelta(hours=1), 1)],
)
def test_a_sign_in_expires(station, monkeypatch, role, lasts, hours):
    with with_pages(lasts=lasts) as service:
        client = signed_in(service.client(), new_user(role))
        for minutes, valid in ((-1, True), (1, False)):
            later = now() + timedelta(hours=hours, minutes=minutes)
            monkeypatch.setattr("station.accounts.sign_ins.now", lambda at=later: at)
            assert opens(client) == valid


@pytest.mark.parametrize("change", ["revoke qa-1", "password qa-1", "role qa-1 viewer"])
def test_a_change_to_a_user_ends_their_open_page_before_its_next_message(station, pages, change):
    client = signed_in(pages.client(), new_user("engineer", "qa-1"))
    with client.websocket_connect(STREAM) as socket:
        socket.send_text("release")
        assert socket.receive_text() == "release"
        station("user", *change.split(), stdin="another password")
        socket.send_text("release")
        with pytest.raises(WebSocketDisconnect):
            socket.receive_text()
    assert not opens(client)


def test_a_page_that_sends_nothing_is_closed_too(station, pages, monkeypatch):
    monkeypatch.setattr("station.server.pages.sockets.RECHECK_S", 0.01)
    with signed_in(pages.client(), new_user("viewer", "qa-1")).websocket_connect(STREAM) as socket:
        station("user", "revoke", "qa-1")
        assert socket.receive()["code"] == 1008


def test_a_new_user_of_the_same_name_does_not_revive_a_sign_in(station, pages):
    client = signed_in(pages.client(), new_user("viewer", "qa-1"))
    station("user", "revoke", "qa-1")
    assert guess(pages.client(), "qa-1", PASSWORD).status_code != 303
    new_user("admin", "qa-1")
    assert not opens(client)


def test_the_next_person_who_signs_in_on_a_browser_takes_it_over(pages, caplog):
    caplog.set_level("INFO", "station.requests")
    client = signed_in(pages.client(), new_user("admin"))
    before = pages.client(cookies=dict(client.cookies))
    assert guess(client, new_user("viewer", "qa-2")).status_code == 401
    assert opens(signed_in(client, "qa-2")) and not opens(before)
    assert 'account="qa-2" method=GET path=/lot' in caplog.text


def test_it_never_leads_to_another_site_afterwards(pages):
    client = signed_in(pages.client(), new_user("viewer"))
    elsewhere = ("//a.example", "/\\a.example", "https://a.example", "/\t/a.example", "/\n", "a")
    for then in (*elsewhere, "javascript:1", "/€"):
        assert client.get("/sign-in", params={"next": then}).headers["location"] == "/"


def test_an_unknown_name_costs_the_same_hash_and_gets_the_same_answer(pages, monkeypatch):
    token, checked, verify = new_token("admin", "mes"), [], PasswordHasher.verify
    new_user("viewer", "qa-1")
    monkeypatch.setattr(
        PasswordHasher,
        "verify",
        lambda self, stored, text: (
            checked.append(stored.rsplit("$", 2)[0]) or verify(self, stored, text)
        ),
    )
    names = ("qa-1", "nobody", "mes", "x\0y")
    texts = {guess(pages.client(), name, token).text.replace(f'"{name}"', "") for name in names}
    assert len(texts) == 1 and "is wrong" in texts.pop()
    assert len(checked) == len(names) and len(set(checked)) == 1


def test_a_name_stays_text_in_the_form(pages):
    new_user("viewer")
    answer = guess(pages.client(), '"><b>', path='/sign-in?next=/"><b>')
    assert answer.status_code == 401 and "<b>" not in answer.text


def test_a_guesser_must_wait_and_the_user_and_others_still_get_in(pages, monkeypatch):
    monkeypatch.setattr("station.server.pages.guesses.FIRST_WAIT_S", 100)
    victim, other = new_user("viewer"), new_user("viewer")
    guesser = pages.client(client=("192.0.2.1", 1))
    answers = [guess(guesser, victim, **{"X-Forwarded-For": f"192.0.2.{n}"}) for n in range(10, 17)]
    assert [answer.status_code for answer in answers] == [401] * 5 + [429] * 2
    assert 0 < int(answers[-1].headers["retry-after"]) <= 100
    assert guess(guesser, victim, PASSWORD).status_code == 429
    assert opens(signed_in(guesser, other))
    assert opens(signed_in(pages.client(client=("192.0.2.2", 1)), victim))


def test_the_dashboards_password_opens_every_path_for_30_days(station, monkeypatch):
    with with_pages(ViewersDoor(Settings("", PASSWORD))) as service:
        client = service.client()
        assert guess(client, "").status_code == 401
        assert not opens(client, "/media/a.csv")
        assert opens(signed_in(client, ""), "/media/a.csv")
        assert client.put("/_stcore/upload_file/a/b").status_code == 403
        copy = service.client(cookies=dict(client.cookies))
        client.post("/sign-out")
        assert not opens(copy)
        secret, later = dict(signed_in(client, "").cookies), time.time() + 31 * 86400
        monkeypatch.setattr(time, "time", lambda: later)
        assert not opens(service.client(cookies=secret))
