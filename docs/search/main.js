// In place of MkDocs' own search script, whose worker does not run on a page opened from the disk.
"use strict";

function loaded(name) {
  const script = Object.assign(document.createElement("script"), { src: `${base_url}/search/${name}` });
  return new Promise((resolve) => (document.head.appendChild(script).onload = resolve));
}

function entry({ location, title, text }) {
  const article = document.createElement("article");
  const link = article.appendChild(document.createElement("h3")).appendChild(document.createElement("a"));
  Object.assign(link, { href: `${base_url}/${location}`, textContent: title });
  article.appendChild(document.createElement("p")).textContent = text.slice(0, 200);
  return article;
}

async function startSearch(box, results) {
  await Promise.all(["lunr.js", "search_index.js"].map(loaded));
  const sections = searchIndex.docs;
  const index = lunr(function () {
    this.field("title", { boost: 10 });
    this.field("text");
    sections.forEach((section, id) => this.add({ ...section, id }));
  });
  const search = () => {
    const hits = index.query((query) => query.term(lunr.tokenizer(box.value)));
    const entries = box.value.trim() ? hits.slice(0, 40).map(({ ref }) => entry(sections[ref])) : [];
    results.replaceChildren(...(entries.length ? entries : ["No results found"]));
  };
  box.value = new URLSearchParams(location.search).get("q") ?? "";
  box.addEventListener("input", search);
  search();
}

const results = document.getElementById("mkdocs-search-results");
if (results) startSearch(document.getElementById("mkdocs-search-query"), results);
