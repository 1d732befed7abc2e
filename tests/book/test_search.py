"""Search the built book in a browser, and follow the results, as a reader would."""

import re
from urllib.parse import urlencode, urlsplit

import pytest
from browsing import HTML, LAPTOP, LOADING_MILLISECONDS, NEEDS_BOOK_AND_BROWSER, PHONE, chromium
from helpers import ROOT
from make_pdf import read
from playwright.sync_api import expect
from project_files import pages

SITE = "http://localhost"  # answered from disk, since a search reads no excerpts from files
DISK = HTML.parent.as_uri()

pytestmark = NEEDS_BOOK_AND_BROWSER


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def answer_from_disk(route):
    route.fulfill(path=HTML.parent / urlsplit(route.request.url).path.lstrip("/"))


@pytest.fixture
def page(browser):
    context = browser.new_context(offline=True, viewport=LAPTOP)
    context.set_default_timeout(LOADING_MILLISECONDS)
    context.route(f"{SITE}/**", answer_from_disk)
    yield context.new_page()
    context.close()


def search(page, query, site=SITE):
    """The results of a search, once all are complete."""
    page.goto(f"{site}/search.html?{urlencode({'q': query})}")
    page.locator(".search-summary", has_text="found").wait_for()
    results = page.locator("#search-results li")
    if site == SITE:
        # An entry of the API has a description in place of an excerpt.
        bare = results.locator(":scope:not(:has(> .context, > span))")
        expect(bare).to_have_count(0, timeout=LOADING_MILLISECONDS)
    return results


def result_in(results, name):
    """The first of the results that leads to this page of the book."""
    return results.locator(f":scope:has(a[href*='book/{name}.html'])").first


def follow(result):
    """Open a result, and wait until nothing more moves on its page."""
    page = result.page
    result.locator("a").click()
    page.wait_for_url("**/book/*")
    page.evaluate(
        """async () => {
            await window.MathJax?.startup?.promise;
            await document.fonts.ready;
            await new Promise(requestAnimationFrame);
        }"""
    )


def leave_formulas_unset(page):
    """Setting them takes most of a test's time, and matters only to where things are."""
    page.route("**/mathjax/**", lambda route: route.abort())


def headings(name):
    """The text of each heading of a page that has no formula, by the id of its section."""
    found = read(name).select("article section > :is(h1, h2, h3, h4):not(:has(.math))")
    anchors = ["top" if heading.name == "h1" else heading.parent["id"] for heading in found]
    return {id_: h.get_text().removesuffix("#") for id_, h in zip(anchors, found, strict=True)}


def caption_numbers(name):
    """The number of each caption of a page, by its id."""
    found = read(name).select("article p.book-caption")
    return {caption["id"]: caption.strong.get_text().removesuffix(".") for caption in found}


def first_results(page, queries):
    """The page and the anchor of each query's first result."""
    page.goto(f"{DISK}/search.html")
    firsts = page.evaluate(
        "all => all.map(query => rankedResults(query)[0]).map(r => r.page + r.anchor)", queries
    )
    return dict(zip(queries, firsts, strict=True))


def test_every_heading_and_captions_number_finds_its_own_place_first(page):
    places = {}
    for name in pages(ROOT):
        for anchor, text in (headings(name) | caption_numbers(name)).items():
            places.setdefault(text, []).append(f"{name}#{anchor}")
    assert {"Table 1", "Figure 1", "Figure 1.1", "Exercises"} <= set(places)
    del places["Algorithm 1"]  # its statement comes before its heading
    firsts = first_results(page, list(places))
    assert {text: first for text, first in firsts.items() if first not in places[text]} == {}


def test_a_statement_exercise_or_chapter_is_found_first_by_its_number(page):
    places = {
        "Theorem 7.2": "book/7-general-noise#theorem-7-2",  # which the appendix restates
        "theorem 3.3": "book/3-time-discretization#theorem-3-3",
        "Lemma 2.2": "book/2-preliminaries#lemma-2-2",
        "Lemma 3.1 (ii)": "book/3-time-discretization#lemma-3-1",
        "lemma a.1": "book/proof#lemma-a-1",
        "A.2": "book/proof#lemma-a-2",
        "Prop. 7.3": "book/7-general-noise#proposition-7-3",
        "Corollary 7.1": "book/7-general-noise#corollary-7-1",
        "Algorithm 2": "book/4-finite-elements#algorithm-2",
        "(A4)": "book/2-preliminaries#assumption-a4",
        "Exercise 1.1": "book/1-introduction#exercise-1-1",
        "exercise 10.1": "book/10-your-scheme#exercise-10-1",
        "Chapter 1": "book/1-introduction#top",
        "Chapter 9": "book/9-your-problem#top",
        "chapter 11": "book/11-engines#top",
    }
    assert first_results(page, list(places)) == places


def test_a_kind_of_statement_without_a_number_finds_its_heading_first(page):
    places = {
        "theorems": "book/claims#the-paper-s-theorems",
        "assumptions": "book/2-preliminaries#assumptions-on-the-noise",
    }
    assert first_results(page, list(places)) == places


@pytest.mark.parametrize(
    ("query", "whole", "viewport"),
    [
        ("Algorithm 1", "#algorithm-1 blockquote", LAPTOP),
        ("Exercise 2.2", "#exercise-2-2", PHONE),
        ("Figure 6.1", ".cell:has(+ #figure-6-1) .cell_output", LAPTOP),
        ("Table 5.4", ".cell:has(+ #table-5-4) .cell_output", PHONE),
    ],
    ids=["statement", "exercise", "figure", "table"],
)
def test_what_a_number_names_opens_whole_below_the_pages_header(page, query, whole, viewport):
    page.set_viewport_size(viewport)
    follow(search(page, query, DISK).first)
    expect(page.locator("p:target")).to_contain_text(query.split()[-1])
    box, header = (page.locator(each).bounding_box() for each in (whole, ".bd-header-article"))
    assert header["y"] + header["height"] <= box["y"] <= viewport["height"] - box["height"]


@pytest.mark.parametrize(
    ("query", "place", "site"),
    [
        ("table 1", "#table-1", SITE),
        ("Figure 1", "#figure-1", DISK),
        ("helmholtz projections", "#the-helmholtz-projection > h2", DISK),
        ("cp.time_convergence", "[id='companion.time_convergence']", SITE),
    ],
    ids=["caption", "caption from disk", "part of a heading from disk", "function"],
)
def test_the_first_result_opens_at_the_place_that_the_query_names(page, query, place, site):
    follow(search(page, query, site).first)
    expect(page.locator(f"{place} .highlighted").first).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize(
    ("query", "site"), [("Figure 1", SITE), ("order 1", DISK)], ids=["served", "from disk"]
)
def test_a_digit_is_marked_only_in_its_phrase_and_never_in_the_films_script(page, query, site):
    failures = []
    page.on("pageerror", lambda error: failures.append(str(error)))
    leave_formulas_unset(page)
    follow(result_in(search(page, query, site), "1-introduction"))
    marks = [mark.lower() for mark in page.locator(".highlighted").all_text_contents()]
    word = query.split()[0].lower()
    assert word in marks
    assert re.fullmatch(f"({word}s? (1 )?)+", " ".join(marks) + " ")
    assert set(failures) <= {"Failed to fetch"}  # from disk, the results get no excerpts


def test_prose_and_code_are_marked_but_no_script_or_formula_until_the_reader_hides_the_marks(page):
    leave_formulas_unset(page)
    page.goto(f"{SITE}/book/6-conclusion.html?highlight=alpha+viscosity")
    for unmarked in "script", ".math":
        assert "alpha" in "".join(page.locator(f"article {unmarked}").all_text_contents())
        assert page.locator(f"{unmarked} .highlighted").count() == 0
    assert page.locator("p .highlighted").count() and page.locator("pre .highlighted").count()
    page.get_by_role("link", name="Hide Search Matches").click()
    expect(page.locator(".highlighted")).to_have_count(0)


@pytest.mark.parametrize(
    ("query", "name", "spelling"),
    [
        ("Levy", "8-several-processes", "Lévy"),
        ("Lévy", "8-several-processes", "Lévy"),
        ("Ito", "3-time-discretization", "Itô"),
    ],
)
def test_a_search_quotes_and_marks_a_word_as_the_page_spells_it(page, query, name, spelling):
    leave_formulas_unset(page)
    result = result_in(search(page, query), name)
    expect(result.locator(".context .highlighted", has_text=spelling).first).to_be_visible()
    expect(result).not_to_contain_text(".ipynb")
    follow(result)
    expect(page.locator("article p .highlighted", has_text=spelling).first).to_be_attached()


@pytest.mark.parametrize("query", ["Ito", "Milstein"])
def test_excerpts_are_prose_that_fits_a_phone(page, query):
    page.set_viewport_size(PHONE)
    excerpts = search(page, query).locator(".context").all_text_contents()
    assert len(excerpts) > 8
    assert not re.search(r"[\\{}^]|\bcp\.", " ".join(excerpts))
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize(
    ("query", "name", "kind", "viewport"),
    [
        ("traction", "9-your-problem", "p", LAPTOP),  # which its code has too
        ("inf-sup", "claims", "tr", PHONE),
        ("swamps", "10-your-scheme", "details.solution p", LAPTOP),
        ("einsum", "10-your-scheme", "pre", PHONE),  # which no sentence has
    ],
)
def test_a_result_quotes_prose_before_code_and_opens_at_that_passage(
    page, query, name, kind, viewport
):
    page.set_viewport_size(viewport)
    result = result_in(search(page, query), name)
    quoted = result.locator(".context").text_content()
    assert query in quoted.lower()
    follow(result)
    words = max(re.findall(r"[A-Za-z]+(?: [A-Za-z]+)*", quoted), key=len)
    passage = page.locator(f"article {kind}", has_text=words)
    expect(passage.locator(".highlighted").first).to_be_in_viewport(ratio=1)
