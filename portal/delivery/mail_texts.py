"""The texts of mails and notifications.

A capability declares each as a `MailText` in a module that its `capability.py` imports.
Placeholders such as `{title}` are replaced once, by plain text, so nothing is ever run as code.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, tzinfo
from typing import Any, NamedTuple

from portal.audit import log
from portal.core import i18n, l10n, parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import Labelled, LogEvent
from portal.models.delivery import CustomMailText
from portal.policy import scopes
from portal.policy.policy import Actor
from portal.policy.transaction import writing

PLACEHOLDER = re.compile(r"\{([a-z_]+)\}")
LONGEST_SUBJECT, LONGEST_BODY = 200, 5000
COMMON = {"recipient": lazy("The name of the person who is written to")}

_declared: dict[str, "MailText"] = {}


class MailContent(NamedTuple):
    subject: str
    body: str


@dataclass(frozen=True, eq=False)
class MailText:
    """`placeholders` says what each name stands for. A wording must keep the `required` ones."""

    key: str
    label: str
    subject: str
    body: str
    placeholders: Mapping[str, str] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    override: MailContent = field(default=MailContent("", ""), kw_only=True)

    def __post_init__(self) -> None:
        _declared.setdefault(self.key, self)

    @property
    def offered(self) -> dict[str, str]:
        return {**COMMON, **self.placeholders}

    def reworded(self, *, subject: str | None = None, body: str | None = None) -> "MailText":
        """A copy with another subject or body. A blank part stays as it is."""
        return replace(self, override=MailContent(subject or "", body or ""))

    def parse(self, raw: Mapping[str, Any]) -> MailContent:
        field_parsers = {"subject": self.parse_subject, "body": self.parse_body}
        return MailContent(**parsers.check(field_parsers, {**dict.fromkeys(field_parsers), **raw}))

    def parse_subject(self, raw: object) -> str:
        if parsers.is_blank(raw):
            raise ValueError(_("This is required."))
        subject = self._check_placeholders(parsers.text(raw, longest=LONGEST_SUBJECT))
        # A subject outlives the body in the outbox, and the required placeholders are the secrets.
        if misplaced := set(self.required) & set(PLACEHOLDER.findall(subject)):
            raise ValueError(_("Put %(names)s in the text only.", names=_braced(misplaced)))
        return subject

    def parse_body(self, raw: object) -> str:
        body = self._check_placeholders(parsers.prose(raw, longest=LONGEST_BODY))
        if missing := set(self.required) - set(PLACEHOLDER.findall(body)):
            raise ValueError(_("The text must contain %(names)s.", names=_braced(missing)))
        return body

    def standard(self) -> MailContent:
        """The built-in text, in the active language."""
        return MailContent(str(self.subject), str(self.body))

    def wording(self) -> MailContent:
        """In the active language: the caller's text, an administrator's, or the built-in one."""
        own = CustomMailText.get_or_none(key=self.key, language=i18n.language())
        usual = MailContent(own.subject, own.body) if own else self.standard()
        return MailContent(self.override.subject or usual.subject, self.override.body or usual.body)

    def fill(self, given: Mapping[str, object], zone: tzinfo) -> MailContent:
        texts = {name: _format_value(value, zone) for name, value in given.items()}
        subject, body = (
            PLACEHOLDER.sub(lambda found: texts.get(found[1], found[0]), part)
            for part in self.wording()
        )
        return MailContent(one_line(subject)[:LONGEST_SUBJECT], body.strip())

    def _check_placeholders(self, text: str) -> str:
        if unknown := set(PLACEHOLDER.findall(text)) - set(self.offered):
            names = {"unknown": _braced(unknown), "known": _braced(set(self.offered))}
            raise ValueError(_("There is no placeholder %(unknown)s. Use %(known)s.", **names))
        return text


def declared() -> list[MailText]:
    return sorted(_declared.values(), key=lambda text: text.key)


def get_by_key(key: str, language: str) -> MailText:
    if key not in _declared or language not in i18n.LANGUAGES:
        raise scopes.not_found()
    return _declared[key]


def custom_texts() -> dict[tuple[str, str], MailContent]:
    """What administrators have written, by key and language."""
    rows = CustomMailText.select()
    return {(row.key, row.language): MailContent(row.subject, row.body) for row in rows}


def customize(key: str, language: str, raw: Mapping[str, Any] | None, *, actor: Actor) -> None:
    """Set a text's `subject` and `body` in one language. None restores the built-in text."""
    with writing(actor) as policy:
        policy.require_admin()
        text = get_by_key(key, language)
        with i18n.use_language(language):
            before, standard = text.wording(), text.standard()
        after = standard if raw is None else text.parse(raw)
        is_same = (CustomMailText.key == key) & (CustomMailText.language == language)
        CustomMailText.delete().where(is_same).execute()
        if after != standard:
            CustomMailText.create(key=key, language=language, **after._asdict())
        if after != before:
            old, new = before._asdict(), after._asdict()
            log.write(
                LogEvent.CHANGED, CustomMailText, f"{key}/{language}", actor=actor, old=old, new=new
            )


def one_line(text: str) -> str:
    """Text that is fit for a header: no line break, and no other control character."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text).split())


def _braced(names: set[str]) -> str:
    return ", ".join(f"{{{name}}}" for name in sorted(names))


def _format_value(value: object, zone: tzinfo) -> str:
    match value:
        case None:
            return ""
        case datetime():
            local = value.astimezone(zone)
            return f"{l10n.day(local.date())}, {local:%H:%M %Z}"
        case date():
            return l10n.day(value)
        case Labelled():
            return str(value.label)
    return parsers.UNSTORABLE.sub("\ufffd", str(value() if callable(value) else value))
