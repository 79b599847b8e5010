"""Guests never count towards hiding a member.

Nobody checks who a guest is, so a host could fill a group with guests whose attention they know.
Members are therefore in a figure only when they reach the minimum group size by themselves.
"""

from collections.abc import Callable, Set
from typing import TypeVar

Key = TypeVar("Key")

IN_WORDS = "Guests and members are not added together to reach that number."


def group_size(
    people: Set[Key], guests: Set[Key], size: Callable[[Set[Key]], float] = len
) -> float:
    """Return the size that must reach the minimum, for a figure of exactly these people.

    `size` says how many a set of people count as. `guests` may also hold people who are absent.
    """
    members = people - guests
    return min(size(people), size(members)) if 0 < len(members) < len(people) else size(people)


def counted(
    people: Set[Key], guests: Set[Key], least: int, size: Callable[[Set[Key]], float] = len
) -> Set[Key]:
    """Return those from whom to make a figure. They may still be too few for one.

    It is everyone, if the members are enough. Otherwise it is the members or the guests, whichever
    are more, so that a few members do not stop the figure of a meeting of guests.
    """
    if guests.isdisjoint(people) or group_size(people, guests, size) >= least:
        return people
    return larger_part(people, guests, size)


def larger_part(
    people: Set[Key], guests: Set[Key], size: Callable[[Set[Key]], float] = len
) -> Set[Key]:
    """Return the members or the guests, whichever count as more."""
    return max(people - guests, people & guests, key=lambda own: (size(own), len(own)))
