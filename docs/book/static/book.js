// Marks the figures that a phone would shrink to less than about three quarters of their size. book.css does the rest.
window.addEventListener("load", () => {
  for (const image of document.querySelectorAll("article img")) {
    if (image.naturalWidth < 500 || image.closest(".card, #finite-elements-for-incompressible-flow")) continue;
    const frame = document.createElement("span");
    frame.className = "wide-figure";
    frame.style.setProperty("--natural-width", `${Math.min(image.naturalWidth, 1250)}px`);
    image.replaceWith(frame);
    frame.append(image);
  }
});

// A browser shows a file on disk even if its link says "download". It does save a Blob. See from_disk.py.
const notebookLinks = document.querySelectorAll("a[download$='.ipynb']");
if (location.protocol === "file:" && notebookLinks.length) {
  document.head.appendChild(document.createElement("script")).src = `${notebookLinks[0].href}.js`;
}

function offerNotebook(text) {
  const address = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  for (const link of notebookLinks) link.href = address;
}

// Gives each search result its excerpt. `articles` holds the HTML of each page, which Sphinx itself would fetch.
function showExcerpts(articles) {
  const results = document.getElementById("search-results");
  const words = splitQuery((new URLSearchParams(location.search).get("q") ?? "").toLowerCase());
  const stems = words.map((word) => new Stemmer().stemWord(word).replace(/(?<=..)i$/, "")); // "cavity" gives "caviti".
  // The excerpt is taken around the last of these that the page holds, so a word as typed wins over its stem.
  const terms = [...stems, ...words];
  const addMissing = () => {
    for (const link of results.querySelectorAll("li > a:only-child")) {
      const [page, anchor] = link.getAttribute("href").split("#");
      const excerpt = Search.makeSearchSummary(`<div role="main">${articles[page]}</div>`, terms, anchor && `#${anchor}`);
      if (!excerpt) continue;
      link.after(excerpt);
      for (const word of words) _highlightText(excerpt, word, "highlighted");
    }
  };
  new MutationObserver(addMissing).observe(results, { childList: true, subtree: true });
  addMissing();
}
