// Mark a query's words on the page that a result leads to, and show the place that it names.
// Sphinx would mark exact letters only, and those everywhere: within words, formulas and scripts.

// A number such as 1.2 or A.1 is one word, so that "Figure 1" is not in "Figure 1.2".
const WORD = /(\d+|\p{Letter})(\.\d+)+|[\p{Letter}\p{Number}_]+/gu;
const NUMBER_OR_LETTER = /^([\d.]+|.)$/;
const ABBREVIATION = /^\D{3}/;
const NEVER_MARKED = "script, style, svg, button, .math, mjx-container";
const PASSAGES = "article :is(p, dt, tr, pre)"; // a link names one by its number among these
const stemmer = new Stemmer();

// Words are compared as plain_search.py has them indexed: by their stems, and without accents.
function wordsOf(text) {
  const words = [...text.matchAll(WORD)].map(({ 0: spelling, index }) => {
    const plain = spelling.toLowerCase().normalize("NFD").replace(/\p{Mark}/gu, "");
    return { plain, stem: stemmer.stemWord(plain), start: index, end: index + spelling.length };
  });
  return words.filter((word) => !stopwords.includes(word.plain));
}

// Those of the words that spell out the whole query, in which "Fig. 1" stands for "Figure 1".
function inWholePhrases(terms, words) {
  const standsFor = (term, word) =>
    word?.stem === term.stem || (ABBREVIATION.test(term.plain) && word?.plain.startsWith(term.plain));
  return words.flatMap((_, first) =>
    terms.every((term, i) => standsFor(term, words[first + i]))
      ? words.slice(first, first + terms.length)
      : [],
  );
}

// The words of a text that a query stands for. A number or a letter counts only in its phrase.
function matches(query, text) {
  const terms = wordsOf(query);
  const words = wordsOf(text);
  const stems = terms.filter((term) => !NUMBER_OR_LETTER.test(term.plain)).map((term) => term.stem);
  const inPhrases = new Set(query.trim().length > 1 ? inWholePhrases(terms, words) : []);
  return words.filter((word) => stems.includes(word.stem) || inPhrases.has(word));
}

function markMatches(query, root) {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts.filter((text) => !text.parentElement.closest(NEVER_MARKED))) {
    // From the end, since each mark cuts the text short.
    for (const { start, end } of matches(query, text.data).reverse()) {
      const mark = Object.assign(document.createElement("span"), { className: "highlighted" });
      text.splitText(end);
      const word = text.splitText(start);
      word.replaceWith(mark);
      mark.append(word);
    }
  }
}

function offerToHideMarks() {
  document.getElementById("searchbox").innerHTML = `<p class="highlight-link">
    <a href="javascript:SphinxHighlight.hideSearchWords()">Hide Search Matches</a></p>`;
}

// A caption begins with its figure or table, without the code that made it.
function beginningOf(place) {
  if (!place.matches(".book-caption")) return place;
  return place.previousElementSibling.querySelector(".cell_output") ?? place.previousElementSibling;
}

// A place with a name begins at the top, so that all of it shows if the window has room. Any other
// passage stands in the middle. Of the paragraphs, only those with a name have an id.
function showPlace(place) {
  place.closest("details")?.setAttribute("open", "");
  const show = () => {
    const block = place.matches("section, dt, p[id]") ? "start" : "center";
    const isTall = block === "center" && place.offsetHeight > innerHeight / 2;
    const target = (isTall && place.querySelector(".highlighted")) || beginningOf(place);
    target.scrollIntoView({ block, behavior: "instant" });
  };
  show();
  afterFormulasAreSet(show); // from page.js; setting them moves everything below
}

function showResult(address) {
  const { searchParams, hash } = address;
  const passage = document.querySelectorAll(PASSAGES)[searchParams.get("passage")];
  const place = document.getElementById(hash.slice(1)) ?? passage;
  markMatches(searchParams.get("highlight"), document.querySelector("article"));
  offerToHideMarks();
  if (place) showPlace(place);
  // Without the query in the address, a reader who comes back keeps their place.
  history.replaceState(null, "", address.pathname + hash);
}

if (new URLSearchParams(location.search).has("highlight")) showResult(new URL(location));
