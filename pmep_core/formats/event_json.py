"""A result's events as JSON, so that a resumed sweep still gives their warnings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Integral

from ..errors import ProblemError
from ..events import INCOMPLETE, ROUNDING_DECIDES, Event, RoundingDecides, Unresolved
from .storage import field

_KINDS = {kind.__name__: kind for kind in Event.__subclasses__()}


def event_to_json(event: Event) -> dict[str, object]:
    def plain(value: object) -> object:
        if isinstance(value, Mapping):
            return {name: float(number) for name, number in value.items()}
        return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value

    return {"event": type(event).__name__} | {name: plain(value) for name, value in vars(event).items()}


def _event(node: object) -> Event:
    kind = _KINDS[field(node, "event", str, "an event")]
    assert is_dataclass(kind) and isinstance(node, dict), "as every event is, and as `field` has checked"
    values = {}
    for own in fields(kind):
        # JSON's numbers arrive as text.
        if isinstance(value := node[own.name], dict):
            value = {name: float(number) for name, number in value.items()}
        values[own.name] = int(value) if str(own.type).startswith("int") and value is not None else value
    return kind(**values)


def _migrated(history: Iterable[str], unresolved: int) -> Iterator[Event]:
    """Commit 42f6f2b saved what led to a warning only as lines of history, with one count for all."""
    for line in history:
        if line.startswith(ROUNDING_DECIDES):
            yield RoundingDecides(line.removeprefix(ROUNDING_DECIDES))
        elif line.startswith(INCOMPLETE):
            cause, _, listed = line.removeprefix(INCOMPLETE).partition("; try ")
            options = (option.partition("=") for option in listed.split(", ") if option)
            yield Unresolved(unresolved, cause, {name: float(value) for name, _, value in options})
            unresolved = 0


def events_from_json(
    document: dict[str, object], history: Iterable[str], unresolved: int
) -> tuple[Event, ...]:
    try:
        if "events" not in document:
            return tuple(_migrated(history, unresolved))
        return tuple(map(_event, field(document, "events", list)))
    except (KeyError, TypeError, ValueError) as error:
        raise ProblemError(f"the field 'events' cannot be read: {error!r}") from None
