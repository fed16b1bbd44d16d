import pytest

from portal.core.errors import Invalid
from portal.db import search, storage
from portal.models import database
from portal.moderation import record_changes
from portal.records import search_index, tables
from tests.support.factories import OPERATOR, make_product, propose


def found(words):
    table = tables.get("product")
    return sorted(row.name for row in table.rows().where(table.matching(words)))


def test_any_part_of_a_word_is_found_as_records_come_change_and_go(monkeypatch):
    tea = make_product('Ärger-Tee "50%"', sku="TEA-7")
    make_product("Weißkohl", barcode="4001234")
    assert found('äRG "50%" a-7') == found("ä") == [tea.name]
    assert found("WEIß 0123") == ["Weißkohl"]
    assert found("OR") == found("5_%") == found("tee kohl") == []
    propose(tea, OPERATOR, name="Kohltee")
    assert (found("ärger"), found("kohl")) == ([], ["Kohltee", "Weißkohl"])
    monkeypatch.setattr(search_index, "MOST_CANDIDATES", 1)
    assert found("kohl") == ["Kohltee", "Weißkohl"]
    record_changes.delete("product", str(tea.id), actor=OPERATOR)
    assert found("kohl") == ["Weißkohl"]


def test_a_search_goes_through_the_index(product):
    table = tables.get("product")
    sql, parameters = table.rows().where(table.matching("oats")).sql()
    with database.atomic():
        if not storage.is_sqlite():
            database.execute_sql("SET LOCAL enable_seqscan = off")
        explain = "EXPLAIN QUERY PLAN" if storage.is_sqlite() else "EXPLAIN"
        plan = database.execute_sql(f"{explain} {sql}", parameters).fetchall()
    assert search_index.INDEX in str(plan)


def test_a_search_of_any_length_gets_an_answer(product):
    assert found("😀%" * (search.LONGEST_SEARCH // 2)) == []
    with pytest.raises(Invalid, match="up to ten words"):
        found("x" * 60_000)
