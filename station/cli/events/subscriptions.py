"""`station subscription`."""

from typing import Annotated

import typer

from station.cli import options
from station.cli.events.listing import Cursor, Limit, Types
from station.cli.output import complain, print_json, print_table, say
from station.names import counted
from station.operations.paging.pages import Paging

Name = Annotated[str, typer.Argument(metavar="NAME", help="The subscription's name.")]


def add(
    name: Name,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Send Standard Webhooks here.")
    ] = None,
    email: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send e-mail here.")] = None,
    types: Types = None,
    products: Annotated[
        list[str] | None,
        typer.Option(
            "--recipe", "--product", metavar="NAME", help="Only this product. May be repeated."
        ),
    ] = None,
    verdicts: Annotated[
        list[str] | None,
        typer.Option(
            "--verdict",
            metavar="VERDICT",
            help="Only tests with this verdict. May be repeated. The default for e-mail is fail.",
        ),
    ] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Send new events to a URL or an e-mail address. `station serve` does the sending.

    Example: `station subscription add quality --email quality@example.com --type alarm.raised`
    """
    from station.operations.events.subscribing import add_subscription

    chosen = {"types": types or (), "products": products or (), "verdicts": verdicts or ()}
    added = add_subscription(db, name, url=url, email=email, **chosen)
    if as_json:
        print_json(added)
        return
    say(f"Added subscription {added.name}. Try it with `station subscription test`.")
    if added.verdicts:
        chosen_verdicts = " or ".join(added.verdicts)
        say(f"It gets a test's events only if the verdict is {chosen_verdicts}.")
    if added.secret:
        say("The receiver checks signatures with this secret. It is not shown again:")
        say(added.secret)


def list_all(db: options.Database = "", as_json: options.Json = False) -> None:
    """List the subscriptions, with their numbers of delivered and waiting events.

    Example: `station subscription list`
    """
    from station.operations.events.subscribing import list_subscriptions

    found = list_subscriptions(db)
    if as_json:
        print_json(found)
    elif not found:
        say("There are no subscriptions. Add one with `station subscription add`.")
    else:
        print_table(
            ["Name", "To", "Types", "Products", "Verdicts", "Delivered", "Waiting", "Given up"],
            (
                [
                    *(s.name, s.target),
                    *(", ".join(chosen) or "all" for chosen in (s.types, s.products, s.verdicts)),
                    *map(str, (s.delivered, s.waiting, s.given_up)),
                ]
                for s in found
            ),
        )


def remove(name: Name, db: options.Database = "", as_json: options.Json = False) -> None:
    """Stop sending to a subscription. Its undelivered events are not sent.

    Example: `station subscription remove quality`
    """
    from station.operations.events.subscribing import remove_subscription

    gone = remove_subscription(db, name)
    if as_json:
        print_json(gone)
    else:
        unsent = gone.waiting + gone.given_up
        dropped = f" {counted(unsent, 'undelivered event')} will not be sent." if unsent else ""
        say(f"Removed subscription {gone.name}.{dropped}")


def test(name: Name, db: options.Database = "", as_json: options.Json = False) -> None:
    """Send a test message now, from this computer. E-mail needs the STATION_SMTP variables here.

    Example: `station subscription test quality`
    """
    from station.operations.events.subscribing import send_test_message

    sent = send_test_message(db, name)
    if as_json:
        print_json(sent)
    elif sent.delivered:
        say(f"The test message to {sent.subscription} was accepted.")
    if not sent.delivered:
        complain(f"Error: {sent.subscription}: {sent.error}")
        raise typer.Exit(1)


def failed(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Only this subscription.")
    ] = None,
    cursor: Cursor = None,
    limit: Limit = 50,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the deliveries that are being tried again, or were given up.

    Example: `station subscription failed`
    """
    from station.operations.events.subscribing import list_failed

    found = list_failed(db, Paging(cursor, limit), name)
    if as_json:
        print_json(found)
    elif not found.items:
        say("No delivery has failed. `station subscription list` counts the waiting events.")
    else:
        print_table(
            ["Event", "Type", "Subscription", "Tries", "Next try (UTC)", "Cause"],
            (
                [
                    *(str(d.event.id), d.event.type, d.subscription, str(d.attempts)),
                    f"{d.next_at:%Y-%m-%d %H:%M:%S}" if d.next_at else "given up",
                    d.error or "",
                ]
                for d in found.items
            ),
        )
        if found.next:
            say(f"There are more. Continue with --cursor {found.next}.")


def resend(
    name: Name,
    event_ids: Annotated[
        list[int] | None,
        typer.Argument(metavar="EVENT", help="Only these event numbers, from `failed`."),
    ] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Queue a subscription's failed deliveries again. `station serve` then sends them.

    Example: `station subscription resend quality`
    """
    from station.operations.events.subscribing import resend_failed

    done = resend_failed(db, name, event_ids or ())
    if as_json:
        print_json(done)
    else:
        say(f"Queued {counted(done.queued, 'event')} again for {done.subscription}.")
