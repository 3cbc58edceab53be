"""A stored message for an operator or a customer, who have no terminal, or for a table's cell."""

import re

from station.checklist import Check

_CHECK = re.compile(rf" \(Check: ({'|'.join(Check)})[.;][^()]*\)")
_SENTENCE_BREAK = re.compile(r"(?<=\.) (?=[A-Z`])")
_COMMAND = re.compile(r"`station |(?<!\S)--[a-z]")
# What stands before a file's name. Only a path from the root is taken to have spaces in it.
_FOLDERS = re.compile(
    r"(?<!\S)(?:(?:[A-Za-z]:)?[/\\](?:[^:,]*[/\\])?|[^\s{]*[/\\])"
    r"(?=[^/\\:,{]*\.(?i:s\d+p|ts|csv|txt|dat)\b)"
)


def failed_check(message: str) -> Check | None:
    found = _CHECK.search(message)
    return Check(found[1]) if found else None


def without_commands(message: str) -> str:
    """Leave out the check's name, and any advice that names a command or an option."""
    # Another finding may follow the advice, and may start with a file's name in lower case.
    finding, *advice = re.split(r"(?<=\.) ", _CHECK.sub("", message))
    return " ".join([finding, *(text for text in advice if not _COMMAND.search(text))])


def in_brief(message: str) -> str:
    """Also leave out the folders of files. The Board page has the whole message."""
    return without_commands(_FOLDERS.sub("", message))


def finding_in(message: str) -> str:
    """Return the first sentence, which says what was found."""
    return _SENTENCE_BREAK.split(message)[0]
