"""Sending e-mail by SMTP. The server's settings come from the environment, never the database."""

import os
import re
import smtplib
from contextlib import closing, suppress
from dataclasses import dataclass, field
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, make_msgid
from typing import Self

from station.db.models import now
from station.errors import DeliveryError, InputError
from station.events.sending.webhooks import trusted
from station.events.sending.wording import Letter
from station.names import visible

PORTS = {"starttls": 587, "tls": 465, "none": 25}
WAIT_S = 10
# The limit of RFC 5321.
LONGEST_ADDRESS = 254
# Enough for any subject with names of a usual length.
LONGEST_SUBJECT = 200
NOT_SET_UP = "E-mail is not set up: STATION_SMTP_HOST is not set."
_ATOM = r"[A-Za-z0-9!#$%&'*+/^_`{|}~=-]+"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*")
# Seven-bit text passes every server.
_POLICY = SMTP.clone(cte_type="7bit", refold_source="none")


def checked_address(text: str, what: str = "the e-mail address") -> str:
    if len(text) > LONGEST_ADDRESS or not _ADDRESS.fullmatch(address := text.strip()):
        raise InputError(f"{what} must be one plain address, like quality@example.com.")
    return address


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    security: str
    sender: str
    user: str
    password: str = field(repr=False)

    @classmethod
    def from_environment(cls) -> Self | None:
        host, port, security, sender, user, password = (
            os.environ.get(f"STATION_SMTP_{name}", "")
            for name in ("HOST", "PORT", "SECURITY", "FROM", "USER", "PASSWORD")
        )
        if not host:
            return None
        if not re.fullmatch(
            r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F]*:[0-9a-fA-F]*:[\w:.]*", host
        ):
            raise InputError("STATION_SMTP_HOST must be a host's name, with no scheme or port.")
        if (security := security.lower() or "starttls") not in PORTS:
            raise InputError(f"STATION_SMTP_SECURITY must be one of: {', '.join(PORTS)}.")
        if port and not (port.isdecimal() and 0 < int(port) < 2**16):
            raise InputError("STATION_SMTP_PORT must be a number from 1 to 65535.")
        if bool(user) != bool(password):
            raise InputError("set both STATION_SMTP_USER and STATION_SMTP_PASSWORD, or neither.")
        if not (user + password).isascii():
            raise InputError("STATION_SMTP_USER and STATION_SMTP_PASSWORD must be ASCII.")
        if user and security == "none":
            raise InputError("a password needs STATION_SMTP_SECURITY to be starttls or tls.")
        sender = checked_address(sender, "STATION_SMTP_FROM")
        return cls(host, int(port or PORTS[security]), security, sender, user, password)

    def send(self, to: str, letter: Letter) -> None:
        """Raise `DeliveryError` unless the server has taken it. A failure of TLS ends it."""
        try:
            with closing(self._connect()) as smtp:
                if self.security == "starttls":
                    smtp.starttls(context=trusted())
                if self.user:
                    smtp.login(self.user, self.password)
                smtp.sendmail(self.sender, [to], self._message(to, letter))
                with suppress(OSError):
                    smtp.quit()
        except OSError as error:
            raise DeliveryError(_explained(error)) from error

    def _connect(self) -> smtplib.SMTP:
        if self.security == "tls":
            return smtplib.SMTP_SSL(self.host, self.port, timeout=WAIT_S, context=trusted())
        return smtplib.SMTP(self.host, self.port, timeout=WAIT_S)

    def _message(self, to: str, letter: Letter) -> bytes:
        message = EmailMessage(_POLICY)
        subject = visible(f"[station] {letter.subject}")[:LONGEST_SUBJECT]
        # Set the usual way, a name that looks like an encoded word would be decoded.
        plain = subject.isascii() and "=?" not in subject
        message.set_raw("Subject", subject if plain else Header(subject, "utf-8").encode())
        message.set_raw("From", f"station <{self.sender}>")
        message.set_raw("To", to)
        message["Date"] = format_datetime(now())
        message.set_raw("Message-ID", make_msgid(domain=self.sender.rpartition("@")[2]))
        message["Auto-Submitted"] = "auto-generated"
        if letter.urgent:
            message["Importance"] = "high"
        message.set_content("".join(f"{visible(line)}\n" for line in letter.lines))
        return message.as_bytes()


def _explained(error: OSError) -> str:
    match error:
        case smtplib.SMTPAuthenticationError():
            return "The mail server refused STATION_SMTP_USER and STATION_SMTP_PASSWORD."
        case smtplib.SMTPRecipientsRefused():
            [(code, _)] = error.recipients.values()
            return f"The mail server refused the address, with code {code}."
        case smtplib.SMTPSenderRefused():
            return (
                f"The mail server refused STATION_SMTP_FROM or wants a login ({error.smtp_code})."
            )
        case smtplib.SMTPResponseException():
            return f"The mail server refused the message, with code {error.smtp_code}."
        case smtplib.SMTPNotSupportedError():
            return f"{str(error).rstrip('.')}. Check STATION_SMTP_SECURITY."
    return f"The mail server cannot be reached: {visible(str(error)).rstrip('.')}."
