"""Setting up Streamlit with none of its defaults that reach beyond the machine."""

import ast
import gc
import os
import threading
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from station.accounts.hashing import SHORTEST_PASSWORD
from station.bundled import bundled
from station.errors import InputError
from station.web.settings import PASSWORD_VARIABLE, Settings

if TYPE_CHECKING:
    import streamlit as st

    from station.web.doors import Door


def check_settings(host: str, settings: Settings, proxied: bool = False) -> None:
    if not settings.may_serve(None if proxied else host):
        reached = "a proxy" if proxied else host
        raise InputError(
            f"{reached} can be reached from other machines. Set a password in {PASSWORD_VARIABLE}, "
            "or give --login for OpenID, or --public to let anyone in."
        )
    if 0 < len(settings.password) < SHORTEST_PASSWORD:
        raise InputError(f"{PASSWORD_VARIABLE} needs at least {SHORTEST_PASSWORD} characters.")
    if settings.login:
        import streamlit as st
        from streamlit.auth_util import validate_auth_credentials
        from streamlit.errors import StreamlitAuthError

        if not (st.secrets.load_if_toml_exists() and "auth" in st.secrets):
            raise InputError("--login needs an [auth] table in .streamlit/secrets.toml.")
        if find_spec("authlib") is None:
            raise InputError("--login needs Authlib: run pip install 'streamlit[auth]'.")
        try:
            validate_auth_credentials("default")
        except StreamlitAuthError as error:
            raise InputError(" ".join(str(error).split())) from error


def streamlit_options(host: str, port: int, upload_bytes: int = 0) -> dict[str, Any]:
    return {
        "server.address": host,
        "server.port": port,
        "server.headless": True,
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "server.enableCORS": True,
        "server.enableXsrfProtection": True,
        "server.enableStaticServing": False,
        "server.enableAgentApi": False,
        "server.maxUploadSize": max(1, upload_bytes // 2**20),
        "browser.gatherUsageStats": False,
        "logger.hideWelcomeMessage": True,
        "logger.level": "warning",
        "runner.magicEnabled": False,
        "client.showErrorDetails": "none",
        "client.showErrorLinks": False,
        "client.toolbarMode": "viewer",
        # Streamlit's own export would let a lot's name become a spreadsheet's formula.
        "client.disableDataExport": True,
        "theme.light.primaryColor": "#0072b2",
        "theme.dark.primaryColor": "#2f8fc9",
    }


def configure(options: dict[str, Any], settings: Settings) -> None:
    from streamlit import net_util
    from streamlit.web import bootstrap

    # Streamlit asks a public service for this machine's address when a request comes from
    # another origin, and has no option against that.
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)
    os.environ.update(settings.environment())
    bootstrap.load_config_options(options)


def _import_for_pages() -> None:
    """Spare the first visitor the seconds that the pages' libraries take to load."""
    for page in sorted((bundled("dashboard") / "views").glob("*.py")):
        for node in ast.parse(page.read_bytes()).body:
            if isinstance(node, ast.ImportFrom) and node.module:
                __import__(node.module, fromlist=[alias.name for alias in node.names])
    # Streamlit collects garbage after every run, which would search all these modules again.
    gc.freeze()


def pages_app(door: "Door") -> "st.App":
    """Return the pages as an ASGI application, which needs a gate around it. `configure` first."""
    import streamlit as st

    from station.web.access import use_door

    use_door(door)
    threading.Thread(target=_import_for_pages, daemon=True).start()
    return st.App(bundled("dashboard") / "app.py")
