"""Queries that the live path repeats many times a second.

The ORM takes several times as long to build a query as the database takes to answer it. A prepared
query is built once, and only its arguments change. No answer is ever cached.
"""

import json
from collections.abc import Callable, Sequence
from copy import copy
from functools import cache, lru_cache, wraps
from inspect import signature
from types import SimpleNamespace
from typing import Any, ParamSpec, TypeVar, get_args
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connections, models, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Expression, QuerySet

P = ParamSpec("P")
Row = TypeVar("Row")

_FIELDS = {
    UUID: models.UUIDField,
    int: models.BigIntegerField,
    float: models.FloatField,
    str: models.TextField,
}


class _Slot(Expression):
    """Stands for one argument while the query is built. It may be a collection, for `__in`."""

    def __init__(self, position: int, annotation: type) -> None:
        self.position, self.is_collection = position, bool(get_args(annotation))
        self.kind = get_args(annotation)[0] if self.is_collection else annotation
        super().__init__(_FIELDS[self.kind]())

    def as_sql(self, compiler: Any, connection: BaseDatabaseWrapper) -> tuple[str, list[Any]]:
        if not self.is_collection:
            return "%s", [self]
        if connection.vendor == "sqlite":
            return "(SELECT value FROM json_each(%s))", [self]
        return f"(SELECT unnest(%s::{self.output_field.db_type(connection)}[]))", [self]

    def fill(self, arguments: Sequence[Any], is_sqlite: bool) -> object:
        value = arguments[self.position]
        as_hex = is_sqlite and self.kind is UUID
        if not self.is_collection:
            return value.hex if as_hex else value
        values = [pk.hex for pk in value] if as_hex else list(value)
        return json.dumps(values) if is_sqlite else values


def prepared(build: Callable[P, QuerySet[Any, Row]]) -> Callable[P, list[Row]]:
    """Turn a function that returns a queryset into one that returns its rows.

    Its arguments are positional. Each is annotated as a UUID, an int, a float, a str or a
    collection of one of these, and is used only as the value of a filter.
    """

    @cache
    def built() -> tuple[Any, Any, str, Sequence[Any]]:
        parameters = signature(build).parameters.values()
        slots: Any = [_Slot(i, parameter.annotation) for i, parameter in enumerate(parameters)]
        queryset: Any = build(*slots)  # type: ignore[call-arg]
        compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, values = compiler.as_sql()
        converters = _converters(compiler)
        compiler.get_converters = lambda _: converters
        return queryset._iterable_class, compiler, sql, values

    @wraps(build)
    def run(*arguments: P.args, **_: P.kwargs) -> list[Row]:
        rows_of, shared_compiler, sql, values = built()
        compiler, connection = copy(shared_compiler), connections[DEFAULT_DB_ALIAS]
        is_sqlite = connection.vendor == "sqlite"
        filled = [v.fill(arguments, is_sqlite) if isinstance(v, _Slot) else v for v in values]
        compiler.connection, compiler.as_sql = connection, lambda: (sql, filled)
        # This is all that Django's own readers of rows ask of a queryset.
        query = SimpleNamespace(get_compiler=lambda *_, **__: compiler)
        stand_in = SimpleNamespace(db=DEFAULT_DB_ALIAS, query=query, _known_related_objects={})
        return list(rows_of(stand_in))

    return run


def first(rows: Sequence[Row]) -> Row | None:
    return rows[0] if rows else None


def _converters(compiler: Any) -> dict[int, Any]:
    """Django's converters, except that each UUID is parsed once and not in every row."""
    found = compiler.get_converters([column[0] for column in compiler.select])
    return {
        at: ([_to_uuid] if isinstance(column.output_field, models.UUIDField) else usual, column)
        for at, (usual, column) in found.items()
    }


_parse_uuid = lru_cache(maxsize=32_768)(UUID)


def _to_uuid(value: object, *_: object) -> object:
    return _parse_uuid(value) if isinstance(value, str) else value


def insert(rows: Sequence[models.Model]) -> None:
    """Do as `bulk_create(ignore_conflicts=True)` does, in a fifth of the time.

    The rows are of one model, whose fields hold only numbers, text, bytes and UUIDs.
    """
    if not rows:
        return
    connection, options = connections[DEFAULT_DB_ALIAS], rows[0]._meta
    fields = [field for field in options.concrete_fields if field is not options.auto_field]
    columns = ", ".join(connection.ops.quote_name(field.column or "") for field in fields)
    sql = (
        f"INSERT INTO {connection.ops.quote_name(options.db_table)} ({columns}) "
        f"VALUES ({', '.join(['%s'] * len(fields))}) ON CONFLICT DO NOTHING"
    )
    names = [field.attname for field in fields]
    values = [[getattr(row, name) for name in names] for row in rows]
    if connection.vendor == "sqlite":
        values = [[v.hex if type(v) is UUID else v for v in row] for row in values]
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        cursor.executemany(sql, values)


def update(rows: Sequence[models.Model], names: Sequence[str]) -> None:
    """Do as `bulk_update` does, with one short statement that is run for each row."""
    if not rows:
        return
    connection, options = connections[DEFAULT_DB_ALIAS], rows[0]._meta
    fields = [*(field for field in options.concrete_fields if field.name in names), options.pk]
    *changes, key = (f"{connection.ops.quote_name(field.column or '')} = %s" for field in fields)
    table = connection.ops.quote_name(options.db_table)
    values = [[f.get_db_prep_save(getattr(r, f.attname), connection) for f in fields] for r in rows]
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        cursor.executemany(f"UPDATE {table} SET {', '.join(changes)} WHERE {key}", values)
