"""Searching and paging, the same way on every list."""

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
    words = search_text(request).split()
    return Q(*(Q(*((f"{f}__icontains", word) for f in fields), _connector=Q.OR) for word in words))


def page_of(request: HttpRequest, rows: QuerySet[M]) -> "Page[M]":
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
