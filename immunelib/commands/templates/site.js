// Classes by which site.css lays out each table.
for (const table of document.querySelectorAll("article table:has(thead)")) {
  const cells = [...table.querySelectorAll("tbody > tr > *")];
  const sentences = cells.filter(cell => cell.textContent.length > 35);
  sentences.forEach(cell => cell.classList.add("sentence"));
  if (2 * sentences.length > cells.length && !table.querySelector("[rowspan], [colspan]")) {
    table.classList.add("prose");
    for (const cell of cells)
      cell.dataset.label = [...table.tHead.rows].map(row => row.cells[cell.cellIndex]?.textContent).join("");
  }
}

// A table or an equation that is wider than its box says so. Equations get their width once all has loaded.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  for (const box of document.querySelectorAll("article :is(:has(> table > thead), div.math)"))
    new ResizeObserver(() => box.classList.toggle("scrolls", box.scrollWidth > box.clientWidth + 1)).observe(box);
});

// Sphinx offers a section only if the query is half of its heading. Offer each whose heading has the words.
if (typeof Search !== "undefined") {
  const findPages = Search.performTermsSearch;
  Search.performTermsSearch = (wanted, unwanted) => {
    const {alltitles, docnames, titles, filenames} = Search._index, stemmer = new Stemmer();
    const sections = Object.entries(alltitles).flatMap(([heading, places]) => {
      const stems = splitQuery(heading.toLowerCase()).map(word => stemmer.stemWord(word));
      if (!wanted.size || ![...wanted].every(stem => stems.includes(stem))) return [];
      return places.filter(([, id]) => id).map(([page, id]) =>
        [docnames[page], `${titles[page]} > ${heading}`, `#${id}`, null, Scorer.title, filenames[page], "title"]);
    });
    return [...sections, ...findPages(wanted, unwanted)];
  };
}
