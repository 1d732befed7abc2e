"""Open every page of the built book from disk, with no network, as a reader would."""

import doctest
import re
import tarfile
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import numpy as np
import pytest
from browsing import HTML, LAPTOP, LOADING_MILLISECONDS, NEEDS_BOOK_AND_BROWSER, PHONE, chromium
from helpers import ROOT
from playwright.sync_api import expect
from project_files import pages, project_files
from source_code import NO_ARCHIVE

import companion as cp

PAGES = sorted(name.removeprefix("book/") for name in pages(ROOT))
RAW_MARKUP = re.compile(
    r"\$|\\[a-zA-Z(\[]|\*\*(?!options)|`|\{\w+(:\w+)?\}|\]\(|:--|:\w+:|\bnan\b|np\.float"
)
PAST_ANY_END = 10_000  # pixels
TOO_WIDE = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
# An arrow stands to the right of its box, where it covers nothing, and on the screen.
ARROWS_OUT_OF_PLACE = """all => all.filter(frame => {
    const arrow = getComputedStyle(frame, "::after");
    const start = frame.getBoundingClientRect().left + parseFloat(arrow.left);
    const box = frame.firstChild.getBoundingClientRect();
    return start < box.right - 0.5 || start + parseFloat(arrow.width) > innerWidth;
}).map(frame => frame.textContent)"""

pytestmark = NEEDS_BOOK_AND_BROWSER


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    context = browser.new_context(offline=True)
    yield context.new_page()
    context.close()


def visit(page, name):
    page.goto((HTML / f"{name}.html").as_uri(), timeout=LOADING_MILLISECONDS)
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")


@pytest.fixture(scope="module", params=PAGES)
def on_a_laptop(browser, request):
    """A page and what failed while it loaded. Its formulas are slow to set, so tests share it."""
    context = browser.new_context(offline=True, viewport=LAPTOP)
    page, failures = context.new_page(), []
    page.on("requestfailed", lambda request: failures.append(request.url))
    page.on("pageerror", lambda error: failures.append(str(error)))
    visit(page, request.param)
    page.locator("article details").evaluate_all("all => all.forEach(d => d.open = true)")
    yield page, failures
    context.close()


@pytest.fixture
def on_a_phone(on_a_laptop):
    page, _ = on_a_laptop
    page.set_viewport_size(PHONE)
    yield page
    page.set_viewport_size(LAPTOP)


@cache
def anchors(path):
    return set(re.findall(r'id="([^"]+)"', path.read_text(encoding="utf-8")))


def swipe_to_the_end(page):
    """Scroll each box that a reader can scroll to its right end, and name those that moved."""
    return page.locator("article").evaluate(
        """article => {
            const moved = [];
            for (const box of article.querySelectorAll(":not(mjx-container *)")) {
                if (!["auto", "scroll"].includes(getComputedStyle(box).overflowX)) continue;
                box.scrollLeft = box.scrollWidth;
                // Widths are rounded, so one pixel of travel hides nothing.
                if (box.scrollLeft > 1) moved.push(box.textContent);
            }
            return moved;
        }"""
    )


def cut_off(page, selector, side):
    """The elements that reach past that side of the screen, or of a box that hides its overflow."""
    return page.locator("article").evaluate(
        """(article, [selector, side]) => {
            const outwards = side === "left" ? -1 : 1;
            const edge = element => outwards * element.getBoundingClientRect()[side];
            const limits = new Map([[document.body, edge(document.documentElement)]]);
            const limit = box => {
                if (!limits.has(box)) {
                    const hides = getComputedStyle(box).overflowX !== "visible";
                    const outer = limit(box.parentElement);
                    limits.set(box, hides ? Math.min(edge(box), outer) : outer);
                }
                return limits.get(box);
            };
            const cut = [...article.querySelectorAll(selector)]
                .filter(element => element.getBoundingClientRect().width > 0)
                .filter(element => edge(element) > limit(element.parentElement) + 1)
                .map(element => element.closest(".math") ?? element);
            return [...new Set(cut)].map(element => element.textContent || element.tagName);
        }""",
        [selector, side],
    )


def with_an_arrow(page):
    """The boxes that show the arrow which says that they scroll."""
    return page.locator("article").evaluate(
        """async article => {
            // The arrows follow a change only once a whole frame has been drawn.
            await new Promise(requestAnimationFrame);
            await new Promise(requestAnimationFrame);
            const shown = arrow =>
                arrow.content.includes("\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}");
            return [...article.querySelectorAll(":not(mjx-container *)")]
                .filter(box => shown(getComputedStyle(box, "::after")))
                .map(frame => frame.firstChild.textContent);
        }"""
    )


def swipe_to(page, distance):
    """Scroll each box that many pixels from its left end."""
    page.locator(".scroll-frame > *").evaluate_all(
        "(all, distance) => all.forEach(box => box.scrollLeft = distance)", distance
    )
    with_an_arrow(page)  # waits for the next frames


def test_page_is_whole(on_a_laptop):
    page, failures = on_a_laptop
    assert not failures

    article = page.locator("article.bd-article")
    assert article.locator(".math:not(:has(mjx-container)), mjx-merror").count() == 0
    assert article.locator("mjx-mtext[style*='red']").count() == 0  # an unknown command
    prose = article.evaluate(
        """article => {
            const copy = article.cloneNode(true);
            copy.querySelectorAll("pre, code, script, style, .math").forEach(e => e.remove());
            return copy.textContent;
        }"""
    )
    assert len(prose) > 500 and not RAW_MARKUP.search(prose)
    images = article.locator("img").evaluate_all("all => all.map(i => [i.naturalWidth, i.alt])")
    assert all(width > 0 and " " in alt for width, alt in images)

    for link in set(page.locator("a[href]").evaluate_all("all => all.map(a => a.href)")):
        url = urlsplit(link)
        if url.scheme == "file":
            target = Path(url2pathname(url.path))
            assert target.is_file() and target.stat().st_size, link
            assert not url.fragment or unquote(url.fragment) in anchors(target), link


def test_page_fits_a_phone_and_its_menu_opens(on_a_phone):
    page = on_a_phone
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert page.locator(".prev-next-area a").evaluate_all(TOO_WIDE) == []
    entry = page.locator(".bd-sidebar-primary a", has_text="1. Introduction")
    expect(entry).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").first.click()
    expect(entry).to_be_in_viewport()
    page.keyboard.press("Escape")
    expect(entry).not_to_be_in_viewport()


def test_a_swipe_reaches_both_ends_of_every_formula_and_table_and_an_arrow_says_so(on_a_phone):
    page = on_a_phone
    # The box of an accent, or of a piece of a stretched brace, is wider than what it draws.
    symbols_and_cells = "mjx-c:not(mjx-over *, mjx-ext *), td, th"
    always_in_view = "tr > :first-child, table ~ p, img, .animation *, .sliders > *"

    assert cut_off(page, symbols_and_cells, "left") == []
    assert cut_off(page, always_in_view, "right") == []
    arrows = with_an_arrow(page)
    assert page.locator(".has-more").evaluate_all(ARROWS_OUT_OF_PLACE) == []

    moved = swipe_to_the_end(page)
    assert cut_off(page, symbols_and_cells, "right") == []
    assert cut_off(page, always_in_view, "left") == []
    assert arrows == moved
    assert with_an_arrow(page) == []


def test_a_phone_shows_the_numbers_of_formulas_and_keeps_punctuation_and_indentation(on_a_phone):
    page = on_a_phone
    page.locator(".scroll-frame > *").evaluate_all("all => all.forEach(e => e.scrollLeft = 0)")
    assert cut_off(page, "mjx-labels mjx-c", "right") == []
    dropped = page.locator("article span.math").evaluate_all(
        """all => all.filter(formula => {
            const text = (formula.closest("span.scroll-frame") ?? formula).nextSibling;
            if (!/^[.,;:)]/.test(text?.data ?? "")) return false;
            const mark = new Range();
            mark.setStart(text, 0);
            mark.setEnd(text, 1);
            return mark.getBoundingClientRect().left < formula.getBoundingClientRect().right - 2;
        }).map(formula => formula.parentElement.textContent)"""
    )
    assert dropped == []
    wrapping = "all => all.map(pre => getComputedStyle(pre).whiteSpace)"
    assert set(page.locator(".cell_input pre").evaluate_all(wrapping)) <= {"pre"}


def test_on_a_phone_a_fixed_column_has_an_edge_once_it_covers_something(on_a_phone):
    cells = on_a_phone.locator("article tbody tr:last-child > :first-child")
    edges = """all => all.map(cell => [
        cell.closest(".scroll-frame").firstChild.scrollLeft > 1,
        parseFloat(getComputedStyle(cell, "::after").borderLeftWidth) > 0,
    ])"""
    for distance in 30, 0:
        swipe_to(on_a_phone, distance)
        assert all(is_swiped == has_edge for is_swiped, has_edge in cells.evaluate_all(edges))


def test_on_a_phone_a_tables_right_edge_has_a_shadow_while_it_cuts_something(on_a_phone):
    frames = on_a_phone.locator("article .scroll-frame:has(table)")
    shadows = """all => all.map(frame => [
        frame.firstChild.scrollWidth - frame.firstChild.scrollLeft > frame.clientWidth + 1,
        getComputedStyle(frame, "::before").backgroundImage.includes("gradient"),
    ])"""
    for distance in PAST_ANY_END, 0:
        swipe_to(on_a_phone, distance)
        assert all(is_cut == has_shadow for is_cut, has_shadow in frames.evaluate_all(shadows))


def test_on_a_phone_no_printed_table_wraps(on_a_phone):
    printed = on_a_phone.locator("article .output pre", has_text=re.compile(r"\S   +\S"))
    wrapped = printed.evaluate_all(
        """all => all.filter(pre => {
            const height = pre.offsetHeight;
            pre.style.whiteSpace = "pre";
            const wraps = pre.offsetHeight < height;
            pre.style.whiteSpace = "";
            return wraps;
        }).map(pre => pre.textContent)"""
    )
    assert wrapped == []


def test_the_contents_drawer_closes_after_a_choice(page):
    page.set_viewport_size(PHONE)
    visit(page, "conventions")
    page.locator("button.secondary-toggle:visible").first.click()
    entry = page.locator(".bd-sidebar-secondary a", has_text="Limits")
    entry.click()
    expect(entry).not_to_be_in_viewport()
    expect(page.locator("#limits > h2")).to_be_in_viewport()


def test_every_claim_has_its_measurement(page):
    visit(page, "claims")
    rows = page.locator("article tbody tr").all()
    assert len(rows) > 12
    assert all(re.search(r"\d", row.locator(".pasted-text").first.inner_text()) for row in rows)


def test_no_claim_is_cut_off_on_a_phone(page):
    page.set_viewport_size(PHONE)
    visit(page, "claims")
    boxes = page.locator("article td").evaluate_all(
        "all => all.map(e => e.getBoundingClientRect())"
    )
    assert all(box["width"] > 300 and box["right"] <= PHONE["width"] for box in boxes)


def copied(page, blocks):
    """What the copy button of each block of code puts on the clipboard."""
    page.context.grant_permissions(["clipboard-read"])
    texts = []
    for block in blocks:
        block.locator("button.copybtn").dispatch_event("click")
        texts.append(page.evaluate("navigator.clipboard.readText()"))
    return texts


def test_an_example_is_copied_without_its_prompts_and_output(page):
    visit(page, "api")
    blocks = page.locator("article div.highlight", has_text=">>>").all()
    assert len(blocks) > 10
    for block, text in zip(blocks, copied(page, blocks), strict=True):
        examples = doctest.DocTestParser().get_examples(block.locator("pre").text_content())
        assert text.strip() == "".join(example.source for example in examples).strip()


def test_a_code_cell_is_copied_whole(page):
    visit(page, "1-introduction")
    blocks = page.locator(".cell_input div.highlight:visible").all()
    sources = [block.locator("pre").text_content().removesuffix("\n") for block in blocks]
    assert copied(page, blocks) == sources != []


def luminance(colour):
    """The relative luminance of a CSS colour ``rgb(...)``, as WCAG defines it."""
    channels = np.array(re.findall(r"\d+", colour), dtype=float) / 255
    linear = np.where(channels > 0.04045, ((channels + 0.055) / 1.055) ** 2.4, channels / 12.92)
    return linear @ [0.2126, 0.7152, 0.0722]


def contrast(*colours):
    darker, lighter = sorted(map(luminance, colours))
    return (lighter + 0.05) / (darker + 0.05)


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_linked_signature_can_be_read(page, theme):
    page.emulate_media(color_scheme=theme)
    page.goto(f"{(HTML / 'api.html').as_uri()}#companion.BrownianPaths")
    expect(page.locator("html")).to_have_attribute("data-theme", theme)
    signature = page.locator("dt:target")
    background = signature.evaluate("e => getComputedStyle(e).backgroundColor")
    colours = signature.locator(".pre").evaluate_all(
        "all => all.map(e => getComputedStyle(e).color)"
    )
    for colour in set(colours):
        assert contrast(colour, background) > 4.5, colour  # WCAG's least contrast for text


@pytest.mark.skipif(not project_files(ROOT), reason=NO_ARCHIVE)
def test_the_front_page_leads_to_the_source(page):
    visit(page, "index")
    link = page.locator("article a[href$='.tar.gz']").evaluate("a => a.href")
    with tarfile.open(url2pathname(urlsplit(link).path)) as archive:
        assert "companion-source/Makefile" in archive.getnames()


def test_the_front_page_says_how_to_cite(page):
    visit(page, "index")
    assert f"version {cp.__version__}" in page.locator("#how-to-cite").inner_text()
    assert f"version: {cp.__version__}" in (ROOT / "CITATION.cff").read_text()


def handles(page):
    return page.get_by_role("slider").evaluate_all("all => all.map(slider => slider.value)")


def leave_and_come_back(page):
    page.goto("about:blank")
    page.go_back(timeout=LOADING_MILLISECONDS)
    page.evaluate("async () => { await MathJax.startup.promise }")


def test_the_animation_plays_and_starts_afresh_on_return(page):
    visit(page, "1-introduction")
    at_first = handles(page)
    frame = page.locator(".animation img")
    first = frame.get_attribute("src")
    page.get_by_role("button", name="Play", exact=True).click()
    expect(frame).not_to_have_attribute("src", first)

    page.get_by_role("button", name="Pause").click()
    page.get_by_role("slider").press("End")
    leave_and_come_back(page)
    assert handles(page) == at_first


def test_a_solution_folds_out(page):
    visit(page, "1-introduction")
    answer = page.get_by_text("The mean solves the equation without noise").locator("visible=true")
    expect(answer).to_have_count(0)
    page.locator("details.solution > summary").first.click()
    expect(answer.last).to_be_visible()


def test_each_exercise_has_one_solution_box_without_our_scaffolding(on_a_laptop):
    page, _ = on_a_laptop
    exercises = page.locator("#exercises > p > strong", has_text=re.compile(r"^\d+\.\d+\.$"))
    solutions = page.locator("details.solution").all_text_contents()
    assert len(solutions) == exercises.count()
    assert not any(re.search(r"\bnb\.", solution) for solution in solutions)
    assert page.locator(".tag_solution:not(details.solution > *)").count() == 0


def test_nothing_is_cut_off_on_a_laptop_and_citations_land_on_entries(on_a_laptop):
    page, _ = on_a_laptop
    cut = page.locator("article").locator(
        "pre, .math, table, .pst-scrollable-table-container, .output"
    )
    assert cut.evaluate_all(TOO_WIDE) == []
    assert with_an_arrow(page) == []
    assert page.locator("article a[href$='bibliography.html']").count() == 0
    captions = page.locator(
        "article :not(li) > p", has_text=re.compile(r"^(Figure|Table) [\d.]+\. ")
    )
    assert captions.count() == page.locator("article p.book-caption").count()


def test_a_phone_shows_each_copy_button_without_a_tap(on_a_phone):
    buttons = on_a_phone.locator("article button.copybtn:not(.output *)")
    for button in buttons.all()[:3]:
        expect(button).to_have_css("opacity", "1")


def test_no_slider_moves_when_its_label_changes_and_the_handles_show_in_the_dark(page):
    page.set_viewport_size(PHONE)
    page.emulate_media(color_scheme="dark")
    visit(page, "6-conclusion")
    sliders = page.get_by_role("slider")
    places = "all => all.map(e => [e.offsetLeft, e.offsetTop, e.offsetWidth])"
    before = sliders.evaluate_all(places)
    for slider in sliders.all():
        for key in "Home", "ArrowRight", "End":
            slider.press(key)
            assert sliders.evaluate_all(places) == before
        handle = slider.evaluate("e => getComputedStyle(e).accentColor")
        ground = slider.evaluate("e => getComputedStyle(e.closest('.output')).backgroundColor")
        assert contrast(handle, ground) > 4.5


def test_a_slider_moves_the_curves_and_both_start_afresh_on_return(page):
    visit(page, "6-conclusion")

    def curves():
        return page.locator(".sliders polyline").evaluate_all(
            "all => all.map(p => p.getAttribute('points'))"
        )

    def gain():
        return float(re.findall(r"([\d.]+) times", page.locator(".verdict").inner_text())[-1])

    at_first = handles(page), curves()
    for name, key in (("alpha", "End"), ("viscosity", "Home")):
        before, gained = curves(), gain()
        page.get_by_role("slider", name=name).press(key)
        assert len(before) == 2 and not set(before) & set(curves())
        assert gain() > gained

    leave_and_come_back(page)
    assert (handles(page), curves()) == at_first


def test_table_1_has_the_type_of_other_tables_and_its_comparisons_fit_a_phone(page):
    visit(page, "5-experiments")
    size = "cell => getComputedStyle(cell).fontSize"
    first, other = (page.locator(f"table.{kind} td").first for kind in ("study", "table"))
    assert first.evaluate(size) == other.evaluate(size)

    page.set_viewport_size(PHONE)
    comparisons = ".cell:has(+ :is(#table-5-1, #table-5-2, #table-5-3)) table"
    assert page.locator(comparisons).count() == 3
    assert cut_off(page, comparisons, "right") == []


def test_the_front_page_opens_with_its_picture(page):
    page.set_viewport_size(LAPTOP)
    visit(page, "index")
    expect(page.locator("article img").first).to_be_in_viewport(ratio=1)
    assert page.locator("article .cell_input").count() == 0
