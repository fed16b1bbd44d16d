"""Which refusals of a mail server are final.

Servers answer 5xx for a used-up quota or a missing permission to relay just as for an unknown
recipient, and often with the same enhanced status code (RFC 3463), so the words count too. A
refusal is final only if it is clearly about the recipient or the message.
"""

import re
from typing import Literal

from portal.delivery.errors import Postponed, Refused, Unreachable

Command = Literal["MAIL", "RCPT", "DATA"]

CLOSING, AUTH_REQUIRED = 421, 530
ABOUT_THE_MAILBOX = (501, 550, 551, 553, 556)
"""What these replies to RCPT mean by themselves."""

ENHANCED_CODE = re.compile(r"\b5\.(\d{1,3}\.\d{1,3})\b(?!\.\d)")
BAD_RECIPIENT_CODES = ("1.1", "1.2", "1.3", "1.4", "1.6", "1.10")
BAD_SENDER_CODES = ("1.7", "1.8")
TOO_LARGE_CODES = ("2.3", "3.4")
DISABLED_MAILBOX, FULL_MAILBOX = "2.1", "2.2"

ADDRESS = re.compile(r"\S*(@|://)\S*")
SENDER = re.compile(
    r"sender|sending|send ?as|outbound|outgoing|submission|\bfrom\W+(address|header)|absender"
)
ACCOUNT = re.compile(
    r"relay(?! recipient)|rcpthosts|quota|limit|exceed|too many|kontingent|"
    r"authenti|not verified|access denied|your (account|ip)|"
    r"client host|(black|block) ?list|blocked using|spamhaus|reputation|\b(spf|dkim|dmarc)\b"
)
TOO_LARGE = re.compile(r"\bsize\b|too (large|big)")
FULL = re.compile(r"mailbox (is )?full")
DESTINATION = "(mailbox|user|recipient|address|account|domain)"
BAD_RECIPIENT = re.compile(
    rf"no such|not exist|n't exist|unrout|(no|unknown|invalid|bad) (local )?{DESTINATION}|"
    rf"{DESTINATION}\b.{{0,20}}(unknown|not found|not known|unavailable|invalid|disabled|inactive)"
)
POLICY = re.compile(
    r"polic|prohibit|denied|not (permitted|allowed)|blocked|suspend|spam|\brate\b|hour|daily|"
    r"per day|later|try again|log ?in|\bauth"
)
BAD_CONTENT = re.compile(r"spam|virus|malware|infected|content|attachment|malformed|header")


def error_for(command: Command, code: int, text: str) -> Exception:
    """What to raise for a reply to `command` that is no success."""
    answer = f"{code} {text}"
    if code // 100 == 5 and code != AUTH_REQUIRED and _is_final(command, code, text):
        return Refused(answer)
    # Others may still get through where relaying is denied, so a refused RCPT delays only its mail.
    is_general = command == "MAIL" or code in (CLOSING, AUTH_REQUIRED)
    return Unreachable(answer) if is_general else Postponed(answer)


def _is_final(command: Command, code: int, text: str) -> bool:
    words = ADDRESS.sub("", text.lower())
    status = found[1] if (found := ENHANCED_CODE.search(words)) else ""
    if status in TOO_LARGE_CODES or (TOO_LARGE.search(words) and "quota" not in words):
        return True
    if command == "MAIL" or status in BAD_SENDER_CODES or SENDER.search(words):
        return False
    if status in BAD_RECIPIENT_CODES:
        return True
    if command == "RCPT" and (status == FULL_MAILBOX or FULL.search(words)):
        return True
    if ACCOUNT.search(words):
        return False
    if BAD_RECIPIENT.search(words):
        return True
    if command == "RCPT":
        has_other_cause = status[:2] not in ("", "0.", "1.") or POLICY.search(words)
        return status == DISABLED_MAILBOX or (code in ABOUT_THE_MAILBOX and not has_other_cause)
    return status.startswith("6.") or bool(BAD_CONTENT.search(words))
