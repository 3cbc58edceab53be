"""What the commands on a lot share: their arguments, and how its state is printed."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated

import typer

from station.actor import USER_VARIABLE, acting_as, local_actor
from station.cli import options
from station.cli.output import complain, print_facts, print_json, say, warn
from station.names import fact_title, first_few

if TYPE_CHECKING:
    from station.operations.lots.status import Hold, LotStatus

# Of the holds that share a cause, so that a new recipe does not fill the screen.
MOST_SERIALS = 8

Lot = Annotated[str, typer.Argument(metavar="LOT", help="The lot's name.")]
Product = Annotated[
    str | None,
    typer.Option(
        "--recipe", "--product", metavar="NAME", help="The product, if two have a lot of this name."
    ),
]
Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="The reason, for the audit trail. Required.")
]
By = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help=f"Who decides. The default is ${USER_VARIABLE}, or else your login."
    ),
]


def signed(by: str | None) -> AbstractContextManager[None]:
    return acting_as(local_actor(by))


def print_status(status: "LotStatus", as_json: bool, done: str | None = None) -> None:
    from station.reports.lot_state import headline, quantities_text

    if as_json:
        print_json(status)
        return
    if done:
        say(done)
    say(f"Lot {status.lot} of {status.product}: {headline(status)}")
    facts = status.plan.facts if status.plan else {}
    print_facts(
        [
            ("  Boards", quantities_text(status.quantities)),
            *((f"  {fact_title(name)}", text) for name, text in facts.items()),
        ]
    )
    for text, advice in _by_cause(status.holds):
        say()
        say(text)
        say(f"  {advice}")
    warn(status.warnings)


def _by_cause(holds: "Iterable[Hold]") -> list[tuple[str, str]]:
    """Return each cause once, with the boards that it holds, and its advice."""
    causes: dict[tuple[str, str | None, str, str], list[str]] = {}
    for hold in holds:
        serials = causes.setdefault((hold.kind, hold.structure, hold.reason, hold.advice), [])
        serials += filter(None, [hold.serial])
    lines = []
    for (kind, structure, reason, advice), serials in causes.items():
        named = first_few(serials, MOST_SERIALS)
        boards = named and f"serial{'s' * (len(serials) > 1)} {named}"
        where = "; ".join(filter(None, (boards, structure)))
        lines.append((": ".join(filter(None, (kind, where, reason))), advice))
    return lines


def exit_if_held(found: "Iterable[tuple[str | None, Hold]]") -> None:
    """The part of `--require-pass` that looks beyond the verdicts. Each hold comes with its lot."""
    lots: dict[str | None, list[Hold]] = {}
    for lot, hold in found:
        lots.setdefault(lot, []).append(hold)
    for lot, holds in lots.items():
        for text, advice in _by_cause(holds):
            complain(f"Held back: {f'lot {lot}: ' * bool(lot)}{text} {advice}")
    if lots:
        raise typer.Exit(options.FAILED_BOARD)
