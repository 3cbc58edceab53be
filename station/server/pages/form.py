"""The sign-in page. It has no script, and loads nothing."""

from collections.abc import Mapping
from html import escape

from starlette.responses import HTMLResponse

from station.web.doors import Lack

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
_STYLE = """
:root {color-scheme: light dark; --page: #f3f5f8; --card: #fff; --text: #262730; --line: #b9c0ca}
@media (prefers-color-scheme: dark) {
  :root {--page: #0e1117; --card: #1a1e27; --text: #fafafa; --line: #565e6c}
}
* {box-sizing: border-box}
body {margin: 0; min-height: 100vh; display: grid; place-items: center; padding: 1rem;
  background: var(--page); color: var(--text); font: 1rem/1.5 system-ui, sans-serif}
main {width: min(24rem, 100%); padding: 2rem; background: var(--card); border-radius: .75rem;
  box-shadow: 0 1px 8px #0002}
h1 {margin: 0; font-size: 1.75rem}
p {margin: .25rem 0 0}
label {display: block; margin-top: 1rem; font-size: .875rem; font-weight: 600}
input, button {width: 100%; padding: .6rem .75rem; border-radius: .5rem; font: 1rem system-ui}
input {margin-top: .25rem; border: 1px solid var(--line); background: none; color: inherit}
button {margin-top: 1.5rem; border: 0; background: #0072b2; color: #fff; font-weight: 600;
  cursor: pointer}
:focus-visible {outline: 2px solid #2f8fc9; outline-offset: 1px}
code {display: block; margin-top: .75rem; font-size: .8125rem}
[role=alert] {margin-top: 1rem; padding: .6rem .9rem; background: #d55e0026;
  border-left: .4rem solid #d55e00; border-radius: .4rem}
"""


def page(body: str, status: int, headers: Mapping[str, str] | None = None) -> HTMLResponse:
    return HTMLResponse(
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<title>station</title><link rel="icon" href="data:,"><style>{_STYLE}</style>'
        f"<main><h1>station</h1>{body}</main></html>",
        status,
        {"Content-Security-Policy": _POLICY, **(headers or {})},
    )


def alert(text: str) -> str:
    return f'<p role="alert">{escape(text)}</p>' if text else ""


def asking(lacks: Lack, action: str, sign_out: str, name: str = "", trouble: str = "") -> str:
    """Return the page's body for what a visitor lacks."""
    if lacks == "any user":
        return (
            "<p>These pages need a sign-in, and there is no user. On the server, add one:</p>"
            "<code>station user add NAME --role admin</code>"
        )
    if lacks == "allowance":
        return alert("This account may not see the dashboard.") + _form(sign_out, "", "Sign out")
    fields = ""
    if lacks == "account":
        fields += (
            f'<label>Name<input name="name" value="{escape(name)}" autocomplete="username" '
            f'autocapitalize="none" spellcheck="false" required{" autofocus" * (not name)}></label>'
        )
    if lacks != "provider":
        fields += (
            '<label>Password<input name="password" type="password" required autofocus '
            'autocomplete="current-password"></label>'
        )
    return f"<p>Sign in to see the test results.</p>{alert(trouble)}" + _form(action, fields)


def _form(action: str, fields: str, button: str = "Sign in") -> str:
    return f'<form method="post" action="{escape(action)}">{fields}<button>{button}</button></form>'
