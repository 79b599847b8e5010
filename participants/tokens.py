"""Secrets that are shown once and stored only as a hash."""

import hashlib
import secrets

# For codes that people read and type. It lacks the characters that are easily misread.
READABLE = "23456789ABCDEFGHJKMNPQRSTVWXYZ"


def new_token() -> str:
    return secrets.token_urlsafe(32)


def hash_token(token: str) -> str:
    # A token is random, so a slow hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
