from station.server.pages import guesses
from station.server.pages.guesses import Guesses


def checked_in_an_hour(attempt):
    """Try twice a second, and return how many guesses were checked, and the limiter."""
    now = [0.0]
    limiter, checked = Guesses(lambda: now[0]), 0
    assert not limiter.begin("192.0.2.1", "qa-1")
    limiter.was_right("192.0.2.1", "qa-1")
    for step in range(7200):
        now[0] = step / 2
        checked += not limiter.begin(*attempt(step))
    return checked, limiter


def test_one_host_gets_two_dozen_guesses_at_a_name_however_it_spells_both():
    spellings = ("qa-1", "QA-1", " qa-1\xa0")
    checked, limiter = checked_in_an_hour(lambda n: (f"2001:db8::{n:x}", spellings[n % 3]))
    # Five free, nine after waits of 1 to 256 s, and ten of 300 s in the other 3,089 s.
    assert checked == 24
    assert not limiter.begin("192.0.2.9", "qa-1")


def test_many_names_from_one_address_are_slowed_but_not_its_known_user():
    checked, limiter = checked_in_an_hour(lambda n: ("192.0.2.1", f"name-{n}"))
    assert 1700 < checked < 1840
    assert not limiter.begin("192.0.2.1", "qa-1")


def test_one_name_from_many_addresses_is_slowed_but_not_at_its_usual_computer(monkeypatch):
    monkeypatch.setattr(guesses, "MOST_KEYS", 100)
    checked, limiter = checked_in_an_hour(lambda n: (f"10.0.{n // 256}.{n % 256}", "qa-1"))
    assert 1700 < checked < 1840
    assert not limiter.begin("192.0.2.1", "qa-1")
    assert len(limiter._wrong) == 100


def test_right_passwords_and_outages_never_add_up_to_a_wait():
    limiter = Guesses(lambda: 0.0)
    for number in range(100):
        assert not limiter.begin("192.0.2.1", f"user-{number}")
        limiter.was_right("192.0.2.1", f"user-{number}")
        assert not limiter.begin("192.0.2.1", "qa-1")
        limiter.take_back("192.0.2.1", "qa-1")
