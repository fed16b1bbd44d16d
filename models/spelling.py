"""peewee's builder of SQL, with short cuts for what nearly every query consists of.

peewee keeps a stack of states while it walks a query, and pushes several for each column and value.
That took a quarter of a page's time. The short cuts give the same SQL and the same parameters.
"""

from datetime import date
from enum import Enum
from functools import lru_cache
from typing import Any

import peewee
from peewee import SQL, Expression, Field

_peewee: Any = peewee  # its stubs leave these parts out

EXPRESSIONS = frozenset({Expression, _peewee.StringExpression})
CONDITIONS = EXPRESSIONS | {SQL}
SCALARS = (str, int, date, Enum)
COLLECTIONS = (list, tuple, set, frozenset)


class Context(_peewee.Context):  # type: ignore[misc]
    """Each short cut either spells its whole node, or nothing and leaves it to peewee."""

    __slots__ = ()

    def sql(self, node: Any) -> Any:
        kind = type(node)
        if kind in EXPRESSIONS:
            if not node.flat and (self._joined(node) or self._compared(node)):
                return self
        elif kind is SQL:
            if not node.params:
                return self.literal(node.sql)
            if {*map(type, node.params)} <= {str, int} and not self.state.value_literals:
                self._values.extend(node.params)
                return self.literal(node.sql)
        elif kind is peewee.NodeList:
            if not node.parens and node.nodes and all(map(self._is_column, node.nodes)):
                return self.literal(node.glue.join(map(self._column, node.nodes)))
        elif self._is_column(node):
            return self.literal(self._column(node))
        return node.__sql__(self) if isinstance(node, peewee.Node) else super().sql(node)

    def _is_column(self, node: Any) -> bool:
        return (
            isinstance(node, Field)
            and not isinstance(node, _peewee.FieldAlias)
            and self.state.scope != _peewee.SCOPE_VALUES
        )

    def _column(self, field: Any) -> str:
        table, aliases = field.model._meta.table, self.alias_manager
        return _qualified(aliases.mapping.get(table) or aliases.add(table), field.column_name)

    def _joined(self, node: Any) -> bool:
        """Two conditions with AND or OR between them."""
        left, right = node.lhs, node.rhs
        if node.op not in ("AND", "OR") or not {type(left), type(right)} <= CONDITIONS:
            return False
        self.literal("(").sql(left).literal(f" {node.op} ").sql(right).literal(")")
        return True

    def _compared(self, node: Any) -> bool:
        """A column beside another, a subquery or plain values."""
        left, operator, right, settings = node.lhs, node.op, node.rhs, self.state.settings
        if not self._is_column(left) or not left._coerce or settings.get("value_literals"):
            return False
        spelled = (settings.get("operations") or {}).get(operator, operator)
        is_among = operator in ("IN", "NOT IN")
        if is_among and isinstance(right, peewee.ModelSelect):
            # peewee would spell the subquery twice, first to see whether it is empty.
            with self(parentheses=True, in_expr=True, converter=None):
                self.literal(f"{self._column(left)} {spelled} ").sql(right)
            return True

        given: Any = (right,)
        other = settings.get("param") or "?"
        if is_among:
            if type(right) not in COLLECTIONS or not right:
                return False
            given, other = right, f"({', '.join([other] * len(right))})"
        elif right is None and operator in ("IS", "IS NOT"):
            given, other = (), "NULL"
        elif self._is_column(right):
            self.literal(f"({self._column(left)} {spelled} {self._column(right)})")
            return True
        # Only a reference knows how to turn a row into its key.
        plain = (*SCALARS, peewee.Model) if isinstance(left, peewee.ForeignKeyField) else SCALARS
        if not all(isinstance(each, plain) for each in given):
            return False
        self._values.extend(map(left.db_value, given))
        self.literal(f"({self._column(left)} {spelled} {other})")
        return True


@lru_cache(maxsize=4096)
def _qualified(*names: str) -> str:
    return ".".join('"' + name.replace('"', '""') + '"' for name in names)
