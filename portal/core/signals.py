"""Signals sent inside the transaction of a write. If a receiver fails, nothing is stored.

Each capability lists its receivers in its `Capability`.
"""

import inspect
from collections.abc import Callable

from blinker import NamedSignal

Receiver = Callable[..., object]


class Hook(NamedSignal):
    """A signal that declares the keyword arguments that it sends after the sender."""

    def __init__(self, name: str, *arguments: str) -> None:
        super().__init__(name)
        self.arguments = arguments

    def adapt(self, receiver: Receiver) -> Receiver:
        """Pass a receiver only the arguments that it names, so that a hook can gain more.

        Raises TypeError if it takes no sender, or needs an argument that is not sent.
        """
        signature = inspect.signature(receiver)
        parameters = list(signature.parameters.values())[1:]
        named = {parameter.name for parameter in parameters}
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
        wanted = tuple(name for name in self.arguments if takes_any or name in named)
        try:
            signature.bind(None, **dict.fromkeys(wanted))
        except TypeError as error:
            sent = ", ".join(("sender", *self.arguments))
            raise TypeError(f"{receiver!r} cannot receive {self.name}({sent}): {error}") from None
        if wanted == self.arguments:
            return receiver
        return lambda sender, **sent: receiver(sender, **{name: sent[name] for name in wanted})


submitted = Hook("submitted")
"""A submission, or a new version of it, has begun to wait. Sender: the submission."""

applied = Hook("applied", "actor")
"""A record was written. Sender: the log entry with before and after. Also `actor`."""

decided = Hook("decided", "validation", "entry")
"""A held submission was confirmed or denied. Sender: the submission. `entry` logs that."""

withdrawn = Hook("withdrawn")
"""A waiting submission was deleted, with no verdict. Sender: the submission."""

message_written = Hook("message_written")
"""Somebody wrote in a thread, other than by deciding. Sender: the message."""

granted = Hook("granted")
"""Sender: the new right."""

revoked = Hook("revoked")
"""Sender: a right that was ended before its time."""

reverted = Hook("reverted", "validation", "entry")
"""A confirmed submission was undone. Sender: the submission. Also `validation` and `entry`."""

erasing = Hook("erasing", "actor")
"""A person is being erased: remove their personal values from your tables.

Sender: the user, still with their name and address. Also `actor`.
"""

collecting = Hook("collecting")
"""A person downloads their data. Sender: the user.

A receiver returns a mapping from a section's name to an iterable of its rows, as JSON values.
"""

access_narrowed = Hook("access_narrowed")
"""Somebody may have lost a level. Sender: the user, or None if it could be anybody."""

settings_changed = Hook("settings_changed")
"""Sender: the set of the settings' names."""

target_changed = Hook("target_changed", "changed")
"""An administrator changed a target. Sender: its name. Also `changed`, the names of the choices."""

ring_cleared = Hook("ring_cleared")
"""Some people's reviews of each other count again. Sender: the query of their ids."""
