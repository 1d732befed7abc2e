// The order, the links and the excerpts of a search's results. Sphinx would rank by single words,
// and quote raw TeX, tables and code. Words are matched as in search.js.

// A caption and a list's item are paragraphs too, and each row of the claims is one in effect.
const PROSE = "p:not(table *), dt, #the-claims-measured tbody tr";
const PACKAGE = /\b(cp|companion)\./;
const CHAPTER_NUMBER = /^\d+\. /;
const PART_OF_STATEMENT = /(?<=\d) *\([a-z]+\)/; // as in "Lemma 3.1 (ii)"
const EXCERPT_WORDS = { before: 20, all: 40 };
const GREEK = { alpha: "α", theta: "θ", lambda: "λ", nu: "ν", gamma: "γ", varepsilon: "ε" };
const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";

// A short formula as plain text, and any other as "…".
function plainFormula(tex) {
  const plain = tex
    .slice(2, -2)
    .replace(/\\([a-z]+) ?/g, (command, name) => GREEK[name] ?? command)
    .replace(/\^(\d)/g, (_, digit) => RAISED[digit])
    .replace(/\s+/g, "\u00a0"); // so that no excerpt is cut within it
  return /[\\^_{}]/.test(plain) ? "…" : plain;
}

// Sphinx keeps the entries of its index in lower case.
function capitalized(name) {
  return name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
}

// The places with a name in Sphinx's index. Of its entries, book_build.py makes the captions,
// statements and exercises the main ones.
function places() {
  const { alltitles, indexentries, docnames, titles } = Search._index;
  const place = (name, file, id) => ({
    name,
    page: docnames[file],
    title: id ? `${titles[file]} > ${new Option(name).innerHTML}` : titles[file], // shown as HTML
    anchor: `#${id ?? "top"}`,
  });
  const headings = Object.entries(alltitles).flatMap(([name, found]) =>
    found.map(([file, id]) => place(name, file, id)),
  );
  const entries = Object.entries(indexentries).flatMap(([name, found]) =>
    found
      .filter(([, , isMain]) => isMain)
      .map(([file, id]) => place(capitalized(name), file, id)),
  );
  const chapters = titles.flatMap((title, file) =>
    CHAPTER_NUMBER.test(title) ? place(`Chapter ${parseInt(title)}`, file) : [],
  );
  return { numbered: [...entries, ...chapters], headings };
}

// Of each page, the place whose name holds the whole query and the least else. The closest first.
function placesNamed(query) {
  const terms = wordsOf(query);
  const words = ({ name }) => wordsOf(name).length;
  const excess = ({ name }) => Math.abs(name.length - query.length);
  const closest = (candidates) =>
    candidates
      .filter(({ name }) => inWholePhrases(terms, wordsOf(name)).length)
      .sort((a, b) => words(a) - words(b) || excess(a) - excess(b));
  const { numbered, headings } = places();
  // "Algorithm 1" asks for a statement, but "theorems" for a heading before any one theorem.
  const kinds = /\d/.test(query) ? [numbered, headings] : [headings, numbered];
  const named = kinds.flatMap(closest);
  return named.filter((place) => place === named.find(({ page }) => page === place.page));
}

// The places that the query names, and then the entries of the API and the other pages that Sphinx
// finds. A query such as "cp.solve" asks for an entry, and not for the heading "Solving".
function rankedResults(query) {
  const named = PACKAGE.test(query) ? [] : placesNamed(query.replace(PART_OF_STATEMENT, ""));
  const isNew = ({ page, anchor, description }) =>
    description || (!anchor && !named.some((place) => place.page === page));
  const found = Search._performSearch(...Search._parseQuery(query.replace(PACKAGE, "")))
    .map(([page, title, anchor, description]) => ({ page, title, anchor, description }))
    .reverse();
  return [...named, ...found.filter(isNew)];
}

function showResults(query) {
  const address = `?${new URLSearchParams({ highlight: query.replace(PACKAGE, "") })}`;
  const rows = rankedResults(query).map(({ page, title, anchor, description }) => [
    page,
    title,
    address + anchor,
    description,
  ]);
  _displayNextItem(rows.reverse(), rows.length, [], []); // it shows the last row first
}

// A page, or the part of it with an id, with nothing left that a reader would not read as text.
function readable(html, id) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const part = page.getElementById(id) ?? page.querySelector("article");
  const article = part.closest("p, section, dl, article");
  article.querySelectorAll("div.math, script, style, .headerlink").forEach((e) => e.remove());
  article.querySelectorAll("span.math").forEach((e) => e.replaceWith(plainFormula(e.textContent)));
  article.querySelectorAll("br").forEach((e) => e.replaceWith(" "));
  return article;
}

// The block to quote: prose with the query's words, or else the first under a heading with them,
// or else a table's row or code. Whole sentences beat a paragraph that runs on into a formula.
function bestBlock(article, query) {
  const found = (block) => new Set(matches(query, block.textContent).map((word) => word.stem)).size;
  const score = (block) => 2 * found(block) + /\.\s*$/.test(block.textContent);
  const best = (selector) =>
    [...article.querySelectorAll(selector)].filter(found).sort((a, b) => score(b) - score(a))[0];
  return (
    best(PROSE) ??
    best("h1, h2, h3")?.parentElement.querySelector(PROSE) ??
    best("tbody tr") ??
    best("pre") ??
    article.querySelector(PROSE) ??
    article
  );
}

// A text from the sentence of its first match on. It is cut only at spaces.
function excerpt(text, query) {
  const words = text.trim().split(/[ \n]+/).map((word) => (word.includes("\\") ? "…" : word));
  const spaced = words.join(" ");
  const match = spaced.slice(0, matches(query, spaced)[0]?.start ?? 0).split(" ").length - 1;
  const sentence = 1 + words.findLastIndex((word, i) => i < match && /[.?!]$/.test(word));
  const start = Math.max(sentence, match - EXCERPT_WORDS.before);
  const end = start + EXCERPT_WORDS.all;
  const quoted = words.slice(start, end).join(" ");
  return (start > sentence ? "… " : "") + quoted + (end < words.length ? " …" : "");
}

// A result that names no place of its own leads to the passage that it quotes.
function leadTo(block, link) {
  const passage = [...block.ownerDocument.querySelectorAll(PASSAGES)].indexOf(block);
  if (!link.hash) link.search += `&passage=${passage}`;
}

function quote(html, _, address) {
  const { searchParams, hash } = new URL(address, location);
  const query = searchParams.get("highlight");
  const block = bestBlock(readable(html, hash.slice(1)), query);
  const summary = document.createElement("p");
  summary.className = "context";
  summary.textContent = excerpt(block.textContent, query);
  markMatches(query, summary);
  // Sphinx puts the summary beside the result's link only once it has it.
  queueMicrotask(() => leadTo(block, summary.parentElement.querySelector("a")));
  return summary;
}

Search.query = showResults;
Search.makeSearchSummary = quote;
