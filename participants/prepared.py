"""Queries that the live path repeats many times a second.

The ORM takes several times as long to build a query as the database takes to answer it. A prepared
query is built once, and only its arguments change. No answer is ever cached.
Equal values in a column of one answer are one object, so JSON must be copied before it is changed.
"""

import json
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, lru_cache, wraps
from inspect import signature
from operator import attrgetter, itemgetter
from typing import Any, ParamSpec, TypeVar, get_args
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connections, models, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Expression, QuerySet
from django.db.models import query as django_rows
from django.db.models.query import get_related_populators  # type: ignore[attr-defined]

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


class _Query:
    """The SQL of a queryset of models, `values` or `values_list`, and the way to read its rows."""

    def __init__(self, queryset: Any) -> None:
        compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        self._sql, self._values = compiler.as_sql()
        self._converters = compiler.get_converters([column[0] for column in compiler.select])
        self._make = _maker(queryset, compiler)

    def run(self, arguments: Sequence[Any]) -> list[Any]:
        connection = connections[DEFAULT_DB_ALIAS]
        is_sqlite = connection.vendor == "sqlite"
        values: Any = [
            v.fill(arguments, is_sqlite) if type(v) is _Slot else v for v in self._values
        ]
        with connection.cursor() as cursor:
            cursor.execute(self._sql, values)
            rows = cursor.fetchall()
        if rows and self._converters:
            rows = (self._convert_many if len(rows) > 1 else self._convert_one)(connection, rows)
        return list(map(self._make, rows)) if self._make else rows

    def _convert_one(self, connection: BaseDatabaseWrapper, rows: list[Any]) -> list[Any]:
        row = list(rows[0])
        for at, (steps, expression) in self._converters.items():
            if isinstance(expression.output_field, models.UUIDField):
                row[at] = to_uuid(row[at])
            else:
                for step in steps:
                    row[at] = step(row[at], expression, connection)
        return [tuple(row)]

    def _convert_many(self, connection: BaseDatabaseWrapper, rows: list[Any]) -> list[Any]:
        """Apply Django's converters a column at a time, and to each different value only once."""
        columns: list[Iterable[Any]] = list(zip(*rows, strict=True))
        for at, (steps, expression) in self._converters.items():
            if isinstance(expression.output_field, models.UUIDField):
                columns[at] = map(to_uuid, columns[at])
                continue
            converted = {value: value for value in columns[at]}
            for step in steps:
                converted = {raw: step(v, expression, connection) for raw, v in converted.items()}
            columns[at] = map(converted.__getitem__, columns[at])
        return list(zip(*columns, strict=True))


def _maker(queryset: Any, compiler: Any) -> Callable[[Sequence[Any]], Any] | None:
    """Return what turns a row into what the queryset would give. A tuple needs nothing."""
    kind = queryset._iterable_class
    if kind is django_rows.ValuesListIterable:
        return None
    if kind is django_rows.FlatValuesListIterable:
        return itemgetter(0)
    if kind is django_rows.ValuesIterable:
        return lambda row: dict(zip(queryset.query.selected, row, strict=True))
    if kind is not django_rows.ModelIterable or compiler.annotation_col_map:
        raise TypeError("A prepared query cannot give named tuples, or models with annotations.")
    places = compiler.klass_info["select_fields"]
    own = slice(places[0], places[-1] + 1)
    names = [column[0].target.attname for column in compiler.select[own]]
    related = get_related_populators(compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS)

    def make(row: Sequence[Any]) -> models.Model:
        found: models.Model = queryset.model.from_db(DEFAULT_DB_ALIAS, names, row[own])
        for populator in related:
            populator.populate(row, found)
        return found

    return make


def prepared(build: Callable[P, QuerySet[Any, Row]]) -> Callable[P, list[Row]]:
    """Turn a function that returns a queryset into one that returns its rows.

    Its arguments are positional. Each is annotated as a UUID, an int, a float, a str or a
    collection of one of these, and is used only as the value of a filter.
    """

    @cache
    def built() -> _Query:
        parameters = signature(build).parameters.values()
        slots: Any = [_Slot(i, parameter.annotation) for i, parameter in enumerate(parameters)]
        return _Query(build(*slots))  # type: ignore[call-arg]

    @wraps(build)
    def run(*arguments: P.args, **_: P.kwargs) -> list[Row]:
        return built().run(arguments)

    return run


def first(rows: Sequence[Row]) -> Row | None:
    return rows[0] if rows else None


@lru_cache(maxsize=32_768)
def to_uuid(value: str | UUID | None) -> Any:
    """Parse each id once. The same object is also much quicker to find in a dictionary."""
    return UUID(value) if isinstance(value, str) else value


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
