"""Searching and paging, the same way on every list."""

import re
import unicodedata
from typing import TypeVar

from django.core.paginator import Page, Paginator
from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest

PAGE_SIZE = 50

M = TypeVar("M", bound=Model)


def search_text(request: HttpRequest) -> str:
    return request.GET.get("q", "").replace("\0", "").strip()[:200]


def matching(request: HttpRequest, *fields: str) -> Q:
    """Every word of `?q=` is in one of the fields."""
    return Q(*(containing(word, *fields) for word in search_text(request).split()))


def containing(text: str, *fields: str) -> Q:
    """One of the fields has the text, in any case. SQLite knows the cases of ASCII alone."""
    lookup = "icontains"
    if not text.isascii():
        forms = (unicodedata.normalize(form, text) for form in ("NFC", "NFD"))
        lookup, text = "regex", "|".join("".join(map(_in_any_case, form)) for form in forms)
    return Q(*((f"{field}__{lookup}", text) for field in fields), _connector=Q.OR)


def _in_any_case(letter: str) -> str:
    cases = sorted({letter, letter.lower(), letter.upper(), letter.casefold()})
    return f"(?:{'|'.join(map(re.escape, cases))})"


def page_of(request: HttpRequest, rows: QuerySet[M]) -> "Page[M]":
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
