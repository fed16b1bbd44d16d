import copy
import io
import itertools
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.core.errors import Invalid
from portal.statements import definition, definition_versions, letters, workflow
from portal.statements.definition import Rule
from portal.statements.unusable_blocks import Search
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, reload
from tests.support.statements import DEFINITION, block, text, text_in

EDITOR = "/statement-setup/text-blocks"


def of(name, wording="Text.", excludes=(), **rules):
    requires = [{"type": kind.rstrip("_"), "ids": list(ids)} for kind, ids in rules.items()]
    return {"id": name, "text": wording, "requires": requires, "excludes": list(excludes)}


def grouped(*groups, **more):
    return {"groups": [{"name": f"G{n}", "blocks": each} for n, each in enumerate(groups)], **more}


@pytest.mark.parametrize(
    ("document", "place", "cause"),
    [
        (grouped([of("a")], [of("a")]), "groups[1].blocks[0].id", "Two blocks"),
        (grouped([of("a", and_="z")]), "groups[0].blocks[0].requires[0].ids", "no such block"),
        (
            grouped([of("a", excludes="b")], [of("b")]),
            "groups[0].blocks[0].excludes",
            "another group",
        ),
        (grouped([of("a", "<x:y>")]), "groups[0].blocks[0].text", "no placeholder"),
        (grouped([of("a", "<t:city and")]), "groups[0].blocks[0].text", "no placeholder"),
        (grouped([of("a", "<t:town>")]), "groups[0].blocks[0].text", "neither"),
        (grouped([of("a", "<s:size>")]), "groups[0].blocks[0].text", "no list"),
        (grouped(texts={"a": "<t:a>"}), "texts.a", "only statement data"),
        (grouped([of("a", nand="a")]), "groups[0].blocks[0].requires[0].type", "'xor'"),
        (grouped([of("")]), "groups[0].blocks[0].id", "must not be empty"),
        (grouped([of("a" * 101)]), "groups[0].blocks[0].id", "at most 100."),
        (grouped([of("a", 3)]), "groups[0].blocks[0].text", "Enter text."),
        (grouped(["a"]), "groups[0].blocks[0]", "must be an object"),
        ({"groups": {}}, "groups", "must be a list"),
        (grouped([of("a", and_="b"), of("b", or_="a")]), "groups[0].blocks[0]", "never"),
        (grouped([of("a", and_="b"), of("b", excludes="a")]), "groups[0].blocks[0]", "never"),
        (grouped([of("a", and_="bc", xor="bc"), of("b"), of("c")]), "groups[0].blocks[0]", "never"),
    ],
)
def test_a_faulty_definition_is_refused_with_place_and_cause(document, place, cause):
    with pytest.raises(Invalid) as refusal:
        definition.read(document)
    assert cause in refusal.value.fields[place]


SOME = st.lists(st.sampled_from("abcd"), min_size=1, max_size=3, unique=True)
RULES = st.lists(st.tuples(st.sampled_from(["and", "or", "xor"]), SOME), max_size=2)


@pytest.mark.once
@settings(max_examples=150)
@given(
    st.fixed_dictionaries(dict.fromkeys("abcd", RULES)),
    st.lists(st.sampled_from(list(itertools.combinations("abcd", 2))), max_size=2),
)
def test_a_block_is_hopeless_exactly_when_no_letter_holds_it(requires, clashes):
    usable = set()
    for letter in (p for size in range(1, 5) for p in itertools.permutations("abcd", size)):
        rules = ((n, *rule) for n, name in enumerate(letter) for rule in requires[name])
        if all(Rule(type=kind, ids=ids).holds(letter[:n]) for n, kind, ids in rules):
            usable |= set() if any(set(pair) <= set(letter) for pair in clashes) else set(letter)
    exclusions = {n: {m for pair in clashes if n in pair for m in pair} - {n} for n in "abcd"}
    search = Search(requires, exclusions)
    assert {name for name in "abcd" if not search.is_unusable(name)} == usable


def test_each_rule_blocks_the_final_letter_at_its_block(office, api, web):
    blocks = [of("a"), of("b"), of("all", and_="ab"), of("any", or_="ab"), of("one", xor="ab")]
    blocks += [of("lone", excludes="a"), of("gaps", "<f:who> <d:when> <s:size>")]
    definition_versions.save(grouped(blocks, selects=DEFINITION["selects"]), actor=OPERATOR)
    statement, client = office.at("finalise"), api(office.official)
    task = f"/process/statements/{statement.id}/task/finalise"
    filled = {"f_who": "us", "d_when": "2027-03-01", "s_size": "l"}
    for entries, expected in (
        (["a", "all"], {1: "Needs all of these before it: “a”, “b”."}),
        (["a", "all", "b"], {1: "Needs all of these before it: “a”, “b”."}),
        (["any", "a"], {0: "Needs at least one of these before it: “a”, “b”."}),
        (["one"], {0: "Needs exactly one of these before it: “a”, “b”."}),
        (["a", "b", "one"], {2: "Needs exactly one of these before it: “a”, “b”."}),
        (
            ["a", "lone"],
            {0: "Cannot stand together with “lone”.", 1: "Cannot stand together with “a”."},
        ),
        (
            ["lone", "a"],
            {0: "Cannot stand together with “a”.", 1: "Cannot stand together with “lone”."},
        ),
        ([block("gaps", **filled | {"f_who": " "})], {0: "Fill in “who”."}),
        (
            [block("gaps", **filled | {"d_when": "soon"})],
            {0: "“when” must be a date such as 2030-12-31."},
        ),
        ([block("gaps", **filled | {"s_size": "x"})], {0: "“size” must be one of: “s”, “l”."}),
        (["a", text("In <t:district>.")], {1: "“District” is empty in the details."}),
        ([text("漢")], {0: "The letter’s font cannot print 漢 (U+6F22)."}),
    ):
        entries = [block(each) if isinstance(each, str) else each for each in entries]
        saved = client.post(f"{task}/workflow/textarrangement", blocks=entries).json
        found = {n: " ".join(b["problems"]) for n, b in enumerate(saved["blocks"]) if b["problems"]}
        assert found == expected
        refused = client.post(f"{task}/complete")
        assert refused.json["errors"] == {f"blocks[{n}]": why for n, why in expected.items()}
    page = web(office.official).post(f"/statements/{statement.id}/finalise/complete", follow=True)
    assert "cannot print 漢" in page.text.partition('id="e0-problems"')[2].partition("</li>")[0]

    office.write(statement, *map(block, ["a", "one", "any", "b", "all"]), block("gaps", **filled))
    assert client.post(f"{task}/complete").json["task"] == "approve"


def test_a_new_definition_leaves_a_statement_under_way_as_it_was(office, api, admin):
    under_way, not_drafted = office.at("draft"), office.at("enter-details")
    entries = [block("intro"), block("water", s_size="l")]
    office.write(under_way, *entries)
    changed = grouped([of("intro", "Reworded.")])
    assert api(admin).post("/admin/text", **changed).status_code == 200
    assert api(admin).get("/admin/text").json == changed

    path = f"/process/statements/{under_way.id}/workflow"
    assert api(admin).get(f"{path}/textarrangement").json == {"blocks": entries}
    assert api(admin).get(f"{path}/textconfiguration").json["groups"] == DEFINITION["groups"]
    letter = letters.pdf_of(office.carry(under_way, "approve"))[1]
    assert "You asked about Mill Lane. Our pipe is large." in text_in(letter)

    workflow.complete(not_drafted.id, "enter-details", actor=office.official)
    with pytest.raises(Invalid, match="no such block"):
        office.write(reload(not_drafted), *entries)


def test_the_editor_adds_edits_moves_and_deletes(office, web, admin):
    pages, expected = web(admin), copy.deepcopy(DEFINITION)
    gas = expected["groups"][0]["blocks"]
    pages.post(f"{EDITOR}/group", name="Power")
    expected["groups"].append({"name": "Power", "blocks": []})
    rule = {"rule": "xor", "ids-0": ["gas-1", "gas-none"]}
    pages.post(f"{EDITOR}/block?group=0", rule, id="end", text="One\r\nTwo")
    gas.append(of("end", "One\nTwo", xor=["gas-1", "gas-none"]))
    pages.post(f"{EDITOR}/block?group=0&block=0", id="opening", text="Hello.")
    gas[0], gas[2]["requires"][0]["ids"] = of("opening", "Hello."), ["opening"]
    pages.post(f"{EDITOR}/arrange", group=0, block=3, do="up")
    gas[2:] = gas[:1:-1]
    pages.post(f"{EDITOR}/arrange", group=1, do="delete")
    del expected["groups"][1]
    pages.post(f"{EDITOR}/selects?name=size", name="depth", text="a = 1 = 1\r\nb = two")
    pages.post(f"{EDITOR}/texts", name="phone", text="123")
    expected |= {"selects": {"depth": {"a": "1 = 1", "b": "two"}}, "texts": {"phone": "123"}}
    assert pages.get(f"{EDITOR}/export").json == expected

    pages.flashes()
    pages.post(f"{EDITOR}/arrange", group=0, block=0, do="delete")
    assert "“gas-1”: A rule names “opening”" in pages.flashes()[0][1]
    stale = pages.post(f"{EDITOR}/block?group=0&block=0", id="intro", text="Typed.", base=2)
    assert (stale.status_code, "Typed." in stale.text) == (409, True)
    assert definition_versions.current().document == expected


def test_import_takes_windows_files_and_names_the_place_of_a_fault(web, admin):
    pages = web(admin)
    for number, encoding in enumerate(("utf-8-sig", "utf-16")):
        document = grouped([of("a", f"Größe {number}")])
        content = json.dumps(document, ensure_ascii=False).encode(encoding)
        pages.post(f"{EDITOR}/import", file=(io.BytesIO(content), "blocks.json"))
        assert definition_versions.current().document == document
    assert "line 2, column 12" in text_of(pages.post(f"{EDITOR}/import", json='{\n"groups": [,]}'))
