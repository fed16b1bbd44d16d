"""Signals sent inside the transaction of a write. If a receiver fails, nothing is stored.

Each capability lists its receivers in its `Capability`.
"""

from blinker import Namespace

_signals = Namespace()

submitted = _signals.signal("submitted")
"""A submission, or a new version of it, has begun to wait. Sender: the submission."""

applied = _signals.signal("applied")
"""A record was written. Sender: the log entry with before and after. Also `actor`."""

decided = _signals.signal("decided")
"""A held submission was confirmed or denied. Sender: the submission.

Also `validation`, and `entry`, the log entry of the decision.
"""

withdrawn = _signals.signal("withdrawn")
"""A waiting submission was deleted, with no verdict. Sender: the submission."""

message_written = _signals.signal("message_written")
"""Somebody wrote in a thread, other than by deciding. Sender: the message."""

granted = _signals.signal("granted")
"""Sender: the new right."""

revoked = _signals.signal("revoked")
"""Sender: a right that was ended before its time."""

reverted = _signals.signal("reverted")
"""A confirmed submission was undone. Sender: the submission. Also `validation` and `entry`."""

erasing = _signals.signal("erasing")
"""A person is being erased: remove their personal values from your tables.

Sender: the user, still with their name and address. Also `actor`.
"""

collecting = _signals.signal("collecting")
"""A person downloads their data. Sender: the user.

A receiver returns a mapping from a section's name to an iterable of its rows, as JSON values.
"""

access_narrowed = _signals.signal("access_narrowed")
"""Somebody may have lost a level. Sender: the user, or None if it could be anybody."""

settings_changed = _signals.signal("settings_changed")
"""Sender: the set of the settings' names."""


target_changed = _signals.signal("target_changed")
"""An administrator changed a target. Sender: its name. Also `changed`, the names of the choices."""

ring_cleared = _signals.signal("ring_cleared")
"""Some people's reviews of each other count again. Sender: the query of their ids."""
