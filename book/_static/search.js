// Sphinx finds a page by the stems of its words, which plain_search.py also gives it without
// accents. But it quotes and marks only exact letters, so we tell it how each page spells them.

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

function quoteMatchesInResults() {
  const sphinxSummary = Search.makeSearchSummary;
  Search.makeSearchSummary = (html, stems, anchor) => {
    const query = new URLSearchParams(location.search).get("q");
    const part = anchor || "article"; // the whole page would begin with its buttons' labels
    const words = spellings(query, Search.htmlToText(html, part));
    const summary = sphinxSummary(html, [...stems, ...words.slice(0, 1)], part);
    words.forEach((word) => _highlightText(summary, word, "highlighted"));
    return summary;
  };
}

function markMatchesOnPage() {
  const query = localStorage.getItem(QUERY_KEY);
  if (!query) return;
  const words = spellings(query, document.querySelector("article").textContent);
  localStorage.setItem(QUERY_KEY, [...words, query].join(" "));
  // Sphinx skips this wherever its search is loaded, and the theme loads that on every page.
  SphinxHighlight.highlightSearchWords();
}

if (DOCUMENTATION_OPTIONS.pagename === "search") {
  quoteMatchesInResults();
} else {
  markMatchesOnPage();
}
