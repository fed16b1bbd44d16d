"""The words in which the files beside this one say who may use which route.

Each has `ROUTES`, and may have `prepare(world)` to add what its addresses name. In an address or a
body, `{name}` stands for that attribute of the world.
"""

from dataclasses import dataclass, field

ROLES = ("admin", "support", "moderator", "reviewer", "business", "private", "user")

STRANGER = {"stranger"}
ADMIN = {"admin"}
SUPPORT = {"support"}
MODERATOR = {"moderator"}
REVIEWER = {"reviewer"}
EDITOR = {"editor"}
"""A plain user with a right on the catalogue, and the author and owner of the world's things."""

MEMBERS = {*ROLES, *EDITOR}
ANYBODY = MEMBERS | STRANGER
STAFF = ADMIN | SUPPORT | MODERATOR | REVIEWER
DECIDERS = ADMIN | MODERATOR
WRITERS = DECIDERS | EDITOR


@dataclass(frozen=True)
class Route:
    """A request that succeeds for those `allowed`, and is refused for everybody else."""

    method: str
    url: str
    allowed: set
    body: dict = field(default_factory=dict)


def get(url, allowed):
    return [Route("GET", url, allowed)]


def post(url, allowed, /, **body):
    return [Route("POST", url, allowed, body)]


def patch(url, allowed, /, **body):
    return [Route("PATCH", url, allowed, body)]


def delete(url, allowed, /, **body):
    return [Route("DELETE", url, allowed, body)]


def form(url, allowed, /, **body):
    return get(url, allowed) + post(url, allowed, **body)


def listing(section, allowed, row, row_allowed=None):
    """A table's list, and the details of one row."""
    return [
        *get(f"/{section}/", allowed),
        *(get(f"/{section}/details/?id={row}", row_allowed or allowed) if row else []),
    ]
