import socket

import pytest
from streamlit import config

from station.web.launch import streamlit_options
from station.web.settings import PASSWORD_VARIABLE, Settings, is_loopback


@pytest.fixture
def served(monkeypatch):
    """What the command would have served, had it listened."""
    calls = []
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    monkeypatch.setattr(
        "station.server.launch.run_dashboard",
        lambda at, ways_in, _: calls.append((at.host, at.port, ways_in)),
    )
    monkeypatch.setattr("station.server.launch.check_port", lambda host, port: None)
    return calls


def test_it_listens_on_loopback_by_default(station, served):
    station("dashboard", "--db", "a.db")
    assert served == [("127.0.0.1", 8501, Settings("a.db"))]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
def test_another_address_is_refused_without_a_password(station, served, host):
    assert PASSWORD_VARIABLE in station.refusal("dashboard", "--host", host)
    assert not is_loopback(host) and not served


def test_so_is_a_proxy(station, served):
    assert PASSWORD_VARIABLE in station.refusal("dashboard", "--proxy", "127.0.0.1")


def test_a_password_or_public_allows_another_address(station, served, monkeypatch):
    assert "Anyone" in station("dashboard", "--host", "0.0.0.0", "--public").stderr
    monkeypatch.setenv(PASSWORD_VARIABLE, "short")
    assert "at least 8" in station.refusal("dashboard", "--host", "0.0.0.0")
    monkeypatch.setenv(PASSWORD_VARIABLE, "long enough")
    assert "long enough" not in station("dashboard", "--host", "0.0.0.0").output
    assert len(served) == 2


def test_login_without_a_provider_is_refused(station, served):
    assert "[auth]" in station.refusal("dashboard", "--login")


def test_a_port_in_use_is_one_line(station):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in station.refusal("dashboard", "--port", taken.getsockname()[1])


def test_streamlit_still_has_every_option_that_is_overridden():
    options = streamlit_options("127.0.0.1", 1)
    assert set(options) <= set(config.get_config_options())
    assert options["browser.gatherUsageStats"] is False
