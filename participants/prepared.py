"""Queries that the live path repeats many times a second.

The ORM takes several times as long to build a query as the database takes to answer it. A prepared
query is built once, and only its arguments change. No answer is ever cached.
Equal values in a column of one answer are one object, so JSON must be copied before it is changed.
"""

import json
from collections.abc import Callable, Collection, Iterable, Sequence
from copy import copy
from functools import cache, lru_cache, partial, wraps
from inspect import signature
from operator import attrgetter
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
        converters = compiler.get_converters([column[0] for column in compiler.select])
        compiler.get_converters = lambda _: converters
        return queryset._iterable_class, compiler, sql, values

    @wraps(build)
    def run(*arguments: P.args, **_: P.kwargs) -> list[Row]:
        rows_of, shared_compiler, sql, values = built()
        compiler, connection = copy(shared_compiler), connections[DEFAULT_DB_ALIAS]
        is_sqlite = connection.vendor == "sqlite"
        filled = [v.fill(arguments, is_sqlite) if isinstance(v, _Slot) else v for v in values]
        compiler.connection, compiler.as_sql = connection, lambda: (sql, filled)
        compiler.apply_converters = partial(_convert, connection)
        # This is all that Django's own readers of rows ask of a queryset.
        query = SimpleNamespace(
            get_compiler=lambda *_, **__: compiler, selected=compiler.query.selected
        )
        stand_in = SimpleNamespace(db=DEFAULT_DB_ALIAS, query=query, _known_related_objects={})
        return list(rows_of(stand_in))

    return run


def first(rows: Sequence[Row]) -> Row | None:
    return rows[0] if rows else None


def _convert(
    connection: BaseDatabaseWrapper, rows: Iterable[Sequence[Any]], converters: dict[int, Any]
) -> Iterable[Sequence[Any]]:
    """Apply Django's converters a column at a time, and to each different value only once."""
    columns: list[Iterable[Any]] = list(zip(*rows, strict=True))
    for at, (steps, expression) in converters.items() if columns else ():
        if isinstance(expression.output_field, models.UUIDField):
            if connection.vendor == "sqlite":
                columns[at] = map(to_uuid, columns[at])
            continue
        converted = {value: value for value in columns[at]}
        for step in steps:
            converted = {raw: step(v, expression, connection) for raw, v in converted.items()}
        columns[at] = map(converted.__getitem__, columns[at])
    return zip(*columns, strict=True)


@lru_cache(maxsize=32_768)
def to_uuid(digits: str | None) -> Any:
    """Parse each id once. The same object is also much quicker to find in a dictionary."""
    return digits and UUID(digits)


def insert(model: type[models.Model], rows: Sequence[object]) -> None:
    """Do as `bulk_create(ignore_conflicts=True)` does, in a tenth of the time.

    A row is anything with the model's attributes. They hold only numbers, text, bytes and UUIDs.
    """
    if not rows:
        return
    connection, options = connections[DEFAULT_DB_ALIAS], model._meta
    fields = [field for field in options.concrete_fields if field is not options.auto_field]
    names = ", ".join(connection.ops.quote_name(field.column or "") for field in fields)
    sql = (
        f"INSERT INTO {connection.ops.quote_name(options.db_table)} ({names}) "
        f"VALUES ({', '.join(['%s'] * len(fields))}) ON CONFLICT DO NOTHING"
    )
    columns = [list(map(attrgetter(field.attname), rows)) for field in fields]
    if connection.vendor == "sqlite":
        for at, field in enumerate(fields):
            if isinstance(getattr(field, "target_field", field), models.UUIDField):
                columns[at] = [pk and pk.hex for pk in columns[at]]
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        cursor.executemany(sql, list(zip(*columns, strict=True)))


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


def set_all(model: type[models.Model], pks: Collection[int], **values: object) -> None:
    """Do as `filter(pk__in=pks).update(**values)` does, without building a query for each id."""
    connection, options = connections[DEFAULT_DB_ALIAS], model._meta
    quote, slot = connection.ops.quote_name, _Slot(0, Collection[int])
    changes = ", ".join(f"{quote(name)} = %s" for name in values)
    chosen = f"{quote(options.pk.column or '')} IN {slot.as_sql(None, connection)[0]}"
    with connection.cursor() as cursor:
        cursor.execute(
            f"UPDATE {quote(options.db_table)} SET {changes} WHERE {chosen}",
            [*values.values(), slot.fill([pks], connection.vendor == "sqlite")],  # type: ignore[list-item]
        )
