"""The printed book."""

import ast
import io
import re

import make_pdf
import nbformat
import pytest
from helpers import NOTEBOOKS, ROOT
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

PDF = ROOT / "_build" / "html" / "companion.pdf"
MILLIMETRES_PER_POINT = 25.4 / 72
MARGIN = 20  # millimetres at the top and at the bottom, where the page number is
FEW_LINES = 40  # millimetres, or about eight lines


@pytest.fixture(scope="module")
def book():
    if not PDF.exists():
        pytest.skip("the PDF is not built; run make pdf first")
    return PdfReader(PDF)


@pytest.fixture(scope="module")
def pages(book):
    return [page.extract_text() for page in book.pages]


def filled_height(page):
    """The millimetres from the top margin to the last line of text."""
    heights = []

    def note_height(text, transform, text_matrix, *_):
        y = text_matrix[4] * transform[1] + text_matrix[5] * transform[3] + transform[5]
        if text.strip() and y * MILLIMETRES_PER_POINT > MARGIN:
            heights.append(y)

    page.extract_text(visitor_text=note_height)
    top = float(page.mediabox.height)
    return (top - min(heights, default=top)) * MILLIMETRES_PER_POINT - MARGIN


def printed_code():
    """The notebooks' cells whose code the book shows."""
    for path in NOTEBOOKS:
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.cell_type == "code" and "remove-input" not in cell.metadata.get("tags", []):
                yield cell


def squeezed(text):
    return re.sub(r"\s", "", text).replace("ﬁ", "fi").replace("ﬂ", "fl")


def test_every_page_has_its_number_and_no_raw_formula(pages):
    for number, text in enumerate(pages, start=1):
        assert text.strip().endswith(str(number))
        assert not re.search(r"\\(\(|\[|mathbb|frac|lVert)|needs JavaScript", text)


def test_the_contents_give_the_page_of_every_chapter(pages):
    (contents,) = (text for text in pages if re.search("^Contents$", text, re.M))
    chapters = re.findall(r"^(\d+\. \D+?)\s+(\d+)$", contents, re.M)
    assert len(chapters) == sum(path.name[0].isdigit() for path in NOTEBOOKS)
    for title, number in chapters:
        assert squeezed(pages[int(number) - 1]).startswith(squeezed(title))


def test_every_caption_is_there(pages):
    sources = "".join(path.read_text(encoding="utf-8") for path in NOTEBOOKS)
    captions, text = (
        re.findall(r"\*\*((?:Figure|Table) [\d.]+)\*\*", sources),
        squeezed("".join(pages)),
    )
    assert len(captions) > 40 and all(squeezed(caption) in text for caption in captions)


def test_no_link_leads_to_a_file(book):
    links = [note.get_object() for page in book.pages for note in page.get("/Annots", [])]
    addresses = [link["/A"]["/URI"] for link in links if "/A" in link]
    assert len(links) > len(addresses) > 0 and all(a.startswith("https://") for a in addresses)


def test_no_page_holds_only_a_few_lines(book):
    numbered = enumerate(book.pages, start=1)
    assert [number for number, page in numbered if filled_height(page) < FEW_LINES] == []


def test_every_statement_is_whole_on_one_page(pages):
    texts = [squeezed(text) for text in pages]
    for cell in printed_code():
        for node in ast.parse(cell.source).body:
            statement = ast.get_source_segment(cell.source, node)
            assert any(squeezed(statement) in text for text in texts), statement


def test_solutions_are_printed_without_our_scaffolding(pages):
    text = "\n".join(pages)
    exercises = re.findall(r"^\d+\.\d+\. ", text, re.M)
    assert len(re.findall(r"^Solution$", text, re.M)) == len(exercises) > 10
    assert not re.search(r"nb\.(say|claim)\(", text)


LINE, PARAGRAPH = "<p>A line.</p>", f"<p>{'Words that run on for a few lines. ' * 10}</p>"
ENDINGS = {"lines": LINE * 10, "paragraphs": PARAGRAPH * 4, "list": f"<ul><li>{PARAGRAPH * 4}</ul>"}


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_chapter_of_any_length_ends_on_more_than_a_few_lines(ending):
    executable = make_pdf.find_browser()
    if executable is None:
        pytest.skip("Chromium is not installed")
    # From somewhat less than a page to somewhat more.
    chapters = "".join(f"<article>{LINE * n}{ENDINGS[ending]}</article>" for n in range(20, 35))

    def emptiest(page):
        pdf = io.BytesIO(page.pdf(prefer_css_page_size=True))
        return min(map(filled_height, PdfReader(pdf).pages))

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=executable).new_page()
        page.set_content(f"<!DOCTYPE html>{chapters}")
        page.add_style_tag(path=ROOT / "book" / "_static" / "print.css")
        assert emptiest(page) < FEW_LINES
        page.evaluate(make_pdf.KEEP_ENDINGS_TOGETHER, make_pdf.ENDING_MILLIMETRES)
        assert emptiest(page) > FEW_LINES


@pytest.mark.parametrize(
    "place",
    [
        "Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
        "Applications/Chromium.app/Contents/MacOS/Chromium",
        "home/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
        "Program Files/Google/Chrome/Application/chrome.exe",
        "Program Files (x86)/Google/Chrome/Application/chrome.exe",
        "AppData/Local/Google/Chrome/Application/chrome.exe",
        "AppData/Local/Chromium/Application/chrome.exe",
    ],
)
def test_the_browser_is_found_where_macos_and_windows_put_it(place, tmp_path, monkeypatch):
    folders = {
        "PATH": "bin",
        "HOME": "home",
        "USERPROFILE": "home",
        "PROGRAMFILES": "Program Files",
        "PROGRAMFILES(X86)": "Program Files (x86)",
        "LOCALAPPDATA": "AppData/Local",
    }
    for variable, folder in folders.items():
        monkeypatch.setenv(variable, str(tmp_path / folder))
    moved = [re.sub("^/", f"{tmp_path.as_posix()}/", folder) for folder in make_pdf.MACOS_FOLDERS]
    monkeypatch.setattr(make_pdf, "MACOS_FOLDERS", moved)
    with pytest.raises(SystemExit, match="Install one"):
        make_pdf.main()
    browser = tmp_path / place
    browser.parent.mkdir(parents=True)
    browser.touch()
    assert make_pdf.find_browser() == str(browser)
