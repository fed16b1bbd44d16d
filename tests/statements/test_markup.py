import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.statements import letters, markup
from tests.support.statements import block, text, text_in

PIECES = [*"*_ \n\\<>:.@a1ß", "\\n", "* ", "<t:city>", "<f:a_b>", "<x:", "https://a.org/", "\r\n"]
TEXTS = st.text() | st.lists(st.sampled_from(PIECES) | st.characters(), max_size=40).map("".join)


def styled(source):
    def run(each):
        inner = f"[i]{each.spelled}[/i]" if each.italic else each.spelled
        return f"[b]{inner}[/b]" if each.bold else inner

    return "|".join("•" * n.bullet + "".join(map(run, n.runs)) for n in markup.parse(source))


@pytest.mark.once
@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a *b c* _d_.", "a [b]b c[/b] [i]d[/i]."),
        ("*_both_*", "[b][i]both[/i][/b]"),
        ("* one\n* *two*\\nthree", "•one|•[b]two[/b]|three"),
        ("(*<t:city>*)", "([b]<t:city>[/b])"),
        ("*https://a.org/x* _info@a.org_", "[b]https://a.org/x[/b] [i]info@a.org[/i]"),
        ("_a snake_case b_", "[i]a snake_case b[/i]"),
    ],
)
def test_markup(source, expected):
    assert styled(source) == expected


@pytest.mark.once
@pytest.mark.parametrize(
    "source",
    [
        *("file_name_here", "2*3*4", "2 * 3 * 4", "*open", "Mitarbeiter*innen und Kund*innen"),
        *("https://a.org/_b_/c", "first_._last_@a.org", "<f:_a_> <f:b_c_>", "____ ____", "*.a *.b"),
    ],
)
def test_what_is_no_markup(source):
    assert styled(source) == source


@pytest.mark.once
@settings(max_examples=400)
@given(TEXTS)
def test_any_text_parses_and_loses_only_markup(source):
    """Putting the markers back where the style changes gives the source again."""
    typed = re.split(r"\r\n|\r|\n|\v|\u2028|\u2029|\\n", source)
    lines = markup.parse(source)
    assert len(lines) == len(typed)
    for line, original in zip(lines, typed, strict=True):
        pattern, bold, italic = r"\* " * line.bullet, False, False
        for run in [*line.runs, markup.Run("")]:
            changed = "*" * (run.bold != bold) + "_" * (run.italic != italic)
            pattern += f"(?:{re.escape(changed)}|{re.escape(changed[::-1])})" + re.escape(
                run.spelled
            )
            bold, italic = run.bold, run.italic
        assert re.fullmatch(pattern, original)
    assert markup.fill(lines, lambda key: None) == lines


@pytest.mark.once
@given(TEXTS)
def test_a_value_is_never_parsed(value):
    lines = markup.fill(markup.parse("<t:name>"), lambda key: value)
    assert "\n".join(line.text for line in lines) == value
    assert not any(
        n.bullet or any(r.bold or r.italic or r.is_placeholder for r in n.runs) for n in lines
    )


def test_a_contacts_name_prints_as_typed(office, web):
    name = "<b> <t:city> *x* \\n &amp;"
    statement = office.at("finalise", contact_name=name)
    office.write(
        statement,
        text("Dear <t:contactName>,"),
        block("intro"),
        block("gas-1", f_contact="_<t:contactName>_", d_start="2027-03-01"),
    )
    printed = text_in(letters.draft_of(statement).print(final=True))
    assert printed.count(name) == 3
    assert "before 1 March 2027" in printed
    page = web(office.official).get(f"/statements/{statement.id}").text
    assert "<b> " not in page
    assert page.count("&lt;b&gt; &lt;t:city&gt; *x*") == 3


def test_the_line_breaks_of_word_processors_break_lines():
    assert [line.text for line in markup.parse("a\vb\u2028c\u2029d")] == ["a", "b", "c", "d"]
