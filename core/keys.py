"""API keys and their roles."""

import hashlib
import secrets
from dataclasses import dataclass, field
from typing import Literal, get_args

Role = Literal["reader", "publisher", "admin", "subscriber"]
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True, slots=True)
class Grant:
    """What a key allows. A subscriber's key is bound to one user."""

    role: Role
    user_id: str | None = None
    key_id: int | None = field(default=None, compare=False)


def new_key() -> str:
    return f"psk_{secrets.token_urlsafe(32)}"


def digest(key: str) -> str:
    """A key holds 256 random bits, so a fast hash protects it as well as a slow one would."""
    return hashlib.sha256(key.encode()).hexdigest()
