"""A reader who starts anywhere is led to what a page takes from another."""

import ast
import re
from collections import defaultdict

import nbformat
import pytest
from helpers import NOTEBOOKS, ROOT

BOOK = ROOT / "book"
CHAPTERS = [path for path in NOTEBOOKS if path.stem != "index"]
LINK = re.compile(r"\[[^\[\]]+\]\([^)]+\)")
NUMBER = r"(?:\d+|A)\.\d"
MENTION = re.compile(
    rf"(?:Lemma|Theorem|Corollary|Proposition|Definition)s? {NUMBER}(?: and {NUMBER})?"
    r"|Algorithm \d|\(A\d\)(?:\N{EN DASH}\(A\d\))?|\(H\)"
)


def prose(path):
    """A page's text, with the sentences that its cells compute."""
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    texts = []
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "markdown":
            texts.append(cell.source)
        texts += [out.get("data", {}).get("text/markdown", "") for out in cell.get("outputs", [])]
    return "\n".join(texts)


def statements(mention):
    """The names in a mention, such as 4.2 and 4.3, or A1 to A4."""
    if mention.startswith("(A"):
        return {f"A{n}" for n in range(int(mention[2]), int(mention[-2]) + 1)}
    return set(re.findall(NUMBER, mention)) or {mention}


def unlinked_first_mentions(text):
    text = re.sub(r"```.*?```", "", text, flags=re.S)
    known = set()
    for own in re.findall(r"^(?:>|-) \*\*(.*?)\*\*", text, re.M):  # stated on this very page
        known.update(*map(statements, MENTION.findall(own)))
    links, missing = [link.span() for link in LINK.finditer(text)], []
    for mention in MENTION.finditer(text):
        if text[text.rfind("\n", 0, mention.start()) + 1] == "#":  # a heading holds no link
            continue
        linked = any(start <= mention.start() < end for start, end in links)
        if statements(mention[0]) - known and not linked:
            missing.append(mention[0])
        known |= statements(mention[0])
    return missing


def test_a_first_mention_without_a_link_is_found():
    text = "[(A1)](x.md), (A1), (A2), Lemma 2.3, Theorem 3.3.\n> **Theorem 3.3.** By Lemma 2.3."
    assert unlinked_first_mentions(text) == ["(A2)", "Lemma 2.3"]


@pytest.mark.parametrize("path", [*CHAPTERS, BOOK / "proof.md"], ids=lambda path: path.stem)
def test_the_first_mention_of_another_chapters_statement_links_to_it(path):
    assert unlinked_first_mentions(prose(path)) == []


def by_section(path):
    """Under each heading's anchor: what a notebook's cells show, and what they record by name."""
    shown, recorded, anchor = defaultdict(str), defaultdict(dict), ""
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "markdown" and (
            headings := re.findall(r"^#+ (.*)", cell.source, re.M)
        ):
            anchor = re.sub(r"[^\w -]", "", headings[-1].lower()).replace(" ", "-")
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            shown[anchor] += data.get("text/markdown", "") + "\n"
            if scrap := output.get("metadata", {}).get("scrapbook"):
                text = data[scrap["mime_prefix"] + "text/plain"]
                recorded[anchor][scrap["name"]] = ast.literal_eval(text)
    return shown, recorded


CLAIMS = re.findall(r"^\| (\[.*) \| (.*) \| (.*) \|$", prose(BOOK / "claims.md"), re.M)


def test_each_claim_has_a_short_verdict():
    assert len(CLAIMS) > 25
    assert all(0 < len(verdict.split()) <= 2 for _, verdict, _ in CLAIMS)


def test_each_number_of_a_claim_is_measured_and_shown_in_the_section_that_its_row_links_to():
    sections = {path.name: by_section(path) for path in CHAPTERS}
    missing = []
    for claim, _, measured in CLAIMS:
        chapter, anchor = re.search(r"\]\((.*?)#(.*?)\)", claim).groups()
        shown, recorded = (each[anchor] for each in sections[chapter])
        for labelled in re.sub(r"\*[^*]+\*<br>", "", measured).split("<br>"):  # less the headings
            source, key = re.fullmatch(r".+: \{glue:text\}`(.*)::(.*):s`", labelled).groups()
            assert source == chapter
            if not re.search(rf"(?<![\d.]){re.escape(recorded[key])}(?!\.?\d)", shown):
                missing.append(f"{chapter}: {key} = {recorded[key]}")
    assert not missing, "\n".join(missing)
