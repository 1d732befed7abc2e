// Sphinx finds a page by the stems of its words, which plain_search.py also gives it without
// accents. But it marks only exact letters, so we tell it how each page spells them. And it would
// quote raw TeX, tables and code, so the excerpts are ours. A result leads to the one that it quotes.

// Sphinx keeps the words of the last search here, for the page that is opened next.
const QUERY_KEY = "sphinx_highlight_terms";

function plainStem(word) {
  const plain = word.normalize("NFD").replace(/\p{Mark}/gu, "");
  return new Stemmer().stemWord(plain);
}

// The words of a text that a query stands for: "lévy" for "Levy", or "studies" for "study".
function spellings(query, text) {
  const stems = splitQuery(query.toLowerCase())
    .filter((word) => !stopwords.includes(word))
    .map(plainStem);
  const words = new Set(splitQuery(text.toLowerCase()));
  return [...words].filter((word) => stems.includes(plainStem(word)));
}

// A caption and a list's item are paragraphs too, and each row of the claims is one in effect.
const PROSE = "p:not(table *), dt, #the-claims-measured tbody tr";
const PASSAGES = "article :is(p, dt, tr, pre)"; // a link names one by its number among these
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

// A page, or the part of it at an anchor, with nothing left that a reader would not read as text.
function readable(html, anchor) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const part = (anchor && page.getElementById(anchor.slice(1))) || page.querySelector("article");
  const article = part.closest("section, dl, article");
  article.querySelectorAll("div.math, script, style, .headerlink").forEach((e) => e.remove());
  article.querySelectorAll("span.math").forEach((e) => e.replaceWith(plainFormula(e.textContent)));
  article.querySelectorAll("br").forEach((e) => e.replaceWith(" "));
  return article;
}

// The block to quote: prose with the query's words, or else the first under a heading with them,
// or else a table's row or code. Whole sentences beat a paragraph that runs on into a formula.
function bestBlock(article, query) {
  const matches = (block) => new Set(spellings(query, block.textContent).map(plainStem)).size;
  const score = (block) => 2 * matches(block) + /\.\s*$/.test(block.textContent);
  const best = (selector) =>
    [...article.querySelectorAll(selector)].filter(matches).sort((a, b) => score(b) - score(a))[0];
  return (
    best(PROSE) ??
    best("h1, h2, h3")?.parentElement.querySelector(PROSE) ??
    best("tbody tr") ??
    best("pre") ??
    article.querySelector(PROSE)
  );
}

// A text from the sentence of its first match on. It is cut only at spaces.
function excerpt(text, query) {
  const words = text.trim().split(/[ \n]+/).map((word) => (word.includes("\\") ? "…" : word));
  const match = words.findIndex((word) => spellings(query, word).length);
  const sentence = 1 + words.findLastIndex((word, i) => i < match && /[.?!]$/.test(word));
  const start = Math.max(sentence, match - EXCERPT_WORDS.before);
  const end = start + EXCERPT_WORDS.all;
  const quoted = words.slice(start, end).join(" ");
  return (start > sentence ? "… " : "") + quoted + (end < words.length ? " …" : "");
}

function quoteMatchesInResults() {
  Search.makeSearchSummary = (html, _, anchor) => {
    const query = new URLSearchParams(location.search).get("q");
    const summary = document.createElement("p");
    summary.className = "context";
    const block = bestBlock(readable(html, anchor), query);
    summary.textContent = excerpt(block?.textContent ?? "", query);
    for (const word of spellings(query, summary.textContent)) {
      _highlightText(summary, word, "highlighted");
    }
    // Sphinx puts the summary beside the result's link only once it has it.
    if (block) queueMicrotask(() => leadTo(block, summary.parentElement.querySelector("a"), query));
    return summary;
  };
}

function leadTo(block, link, query) {
  const passage = [...block.ownerDocument.querySelectorAll(PASSAGES)].indexOf(block);
  link.search = new URLSearchParams({ highlight: query, passage });
}

function showPassage(block) {
  block.closest("details")?.setAttribute("open", "");
  const show = () => {
    const isTall = block.offsetHeight > innerHeight / 2;
    const target = (isTall && block.querySelector(".highlighted")) || block;
    target.scrollIntoView({ block: "center", behavior: "instant" });
  };
  show();
  afterFormulasAreSet(show); // from page.js; setting them moves everything below
}

function markMatchesOnPage(query) {
  const words = spellings(query, document.querySelector("article").textContent);
  localStorage.setItem(QUERY_KEY, [...words, query].join(" "));
  // Sphinx skips this wherever its search is loaded, and the theme loads that on every page.
  SphinxHighlight.highlightSearchWords();
}

if (DOCUMENTATION_OPTIONS.pagename === "search") {
  quoteMatchesInResults();
} else {
  // Sphinx takes the query out of the address, so a reader who comes back keeps their place.
  const link = new URLSearchParams(location.search);
  const query = link.get("highlight") ?? localStorage.getItem(QUERY_KEY);
  const block = document.querySelectorAll(PASSAGES)[link.get("passage")];
  if (query) markMatchesOnPage(query);
  if (block && link.has("highlight")) showPassage(block);
}
