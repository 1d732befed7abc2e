// What the theme leaves undone on a narrow screen.

const MAY_SCROLL = ".math, .pst-scrollable-table-container, .output:has(> table, .dataframe), pre";
const PUNCTUATION = /^[.,;:!?)]+/;

// The arrow that says "there is more" belongs to a frame around a box, so that it can stand
// beside the content.
function addFrame(box) {
  const frame = document.createElement(box.tagName === "SPAN" ? "span" : "div");
  frame.className = "scroll-frame";
  box.replaceWith(frame);
  frame.append(box);
}

// A browser may break a line after any formula, even before a full stop.
function takeInPunctuation(formula) {
  const text = formula.nextSibling;
  const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(PUNCTUATION);
  if (!marks) return;
  formula.append(marks[0]);
  text.data = text.data.slice(marks[0].length);
}

function updateArrows(boxes) {
  // All are measured first, since each change of class could lay the page out again.
  const measured = boxes.map((box) => ({
    frame: box.parentElement,
    hiddenLeft: box.scrollLeft,
    hiddenRight: box.scrollWidth - box.clientWidth - box.scrollLeft,
  }));
  for (const { frame, hiddenLeft, hiddenRight } of measured) {
    frame.classList.toggle("has-more", hiddenRight > 1);
    frame.classList.toggle("is-swiped", hiddenLeft > 1);
  }
}

function afterFormulasAreSet(action) {
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    action();
  });
}

// A link within the page loads nothing, so the drawer that holds it would stay open.
function closeDrawerAfterChoice(event) {
  if (event.target.closest("a[href]")) event.target.closest("dialog")?.close();
}

document.querySelectorAll(".bd-article span.math").forEach(takeInPunctuation);

const boxes = [...document.querySelectorAll(`.bd-article :is(${MAY_SCROLL})`)];
const resizing = new ResizeObserver((entries) => updateArrows(entries.map((e) => e.target)));
for (const box of boxes) {
  addFrame(box);
  resizing.observe(box);
  box.addEventListener("scroll", () => updateArrows([box]));
}
// Setting the formulas can widen a box's content and leave the box as it is.
afterFormulasAreSet(() => updateArrows(boxes));
document.addEventListener("click", closeDrawerAfterChoice);
