"""The hooks that a package may receive. Each is sent inside the transaction of its write."""

from portal.core import signals

submitted = signals.submitted
applied = signals.applied
decided = signals.decided
withdrawn = signals.withdrawn
reverted = signals.reverted
granted = signals.granted
revoked = signals.revoked
erasing = signals.erasing
collecting = signals.collecting
