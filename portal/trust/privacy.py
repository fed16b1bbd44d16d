"""What is held about a person here, for their download and their erasure."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict

from portal.models import User, Values
from portal.models.trust import Flag, FlagMember
from portal.policy.policy import Actor
from portal.trust import reliability, scores


def collect(user: User) -> Mapping[str, Iterable[Values]]:
    shares = scores.summary_for(user.id).by_target
    return {
        "trust": [{"target": name, **asdict(s), "trust": s.trust} for name, s in shares.items()],
        "reliability": [asdict(reliability.reviewers([user.id])[user.id])],
    }


def erase(user: User, *, actor: Actor) -> None:
    """The counts name nobody, but the reason for clearing a flag may."""
    theirs = FlagMember.select(FlagMember.flag).where(FlagMember.user == user)
    Flag.update(reason=None).where(Flag.id << theirs).execute()
