"""Signals sent inside the transaction of a write. If a receiver fails, nothing is stored.

`portal.runtime` lists the receivers.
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

message_written = _signals.signal("message_written")
"""Somebody wrote in a thread, other than by deciding. Sender: the message."""

granted = _signals.signal("granted")
"""Sender: the new right."""

access_narrowed = _signals.signal("access_narrowed")
"""Somebody may have lost a level. Sender: the user, or None if it could be anybody."""
