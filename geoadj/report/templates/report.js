"use strict";
// The page is complete without this. It adds sorting, filtering, and a map that moves.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function size(text) {
  const angle = /^(-?)(\d+)-(\d+)-([\d.]+)$/.exec(text);
  return angle ? (angle[1] ? -1 : 1) * (angle[2] * 3600 + angle[3] * 60 + +angle[4]) : parseFloat(text);
}

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const body = heading.closest("table").tBodies[0];
  const words = heading.classList.contains("t") && new Intl.Collator("en", { numeric: true });
  const rows = [...body.rows].map((row) => [row, row.cells[heading.cellIndex].textContent]);
  rows.sort(([, a], [, b]) =>
    words ? sign * words.compare(a, b) : isNaN(size(a)) - isNaN(size(b)) || sign * (size(a) - size(b)) || 0);
  body.append(...rows.map(([row]) => row));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

for (const heading of all("th").filter((heading) => heading.textContent)) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  button.onclick = () => sortBy(heading);
}

for (const filter of all("input[type=search]")) {
  filter.hidden = false;
  filter.oninput = () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    for (const row of all("tbody tr", filter.parentNode)) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  };
}
addEventListener("beforeprint", () => all("input[type=search]").forEach(unfilter));

function unfilter(filter) {
  if (!filter?.value) return;
  filter.value = "";
  filter.oninput();
}

const map = document.querySelector(".map");
if (map) {
  const frame = map.parentNode, world = map.querySelector(".world"), labels = all("[data-level]", map);
  const width = map.viewBox.baseVal.width, height = +map.dataset.height;
  const view = { x: 0, y: 0, zoom: 1, exaggeration: 1 };

  function draw() {
    view.x = Math.min(0, Math.max(view.x, width * (1 - view.zoom)));
    view.y = Math.min(0, Math.max(view.y, height * (1 - view.zoom)));
    world.setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.zoom})`);
    map.style.setProperty("--shrink", 1 / view.zoom);
    map.style.setProperty("--exaggeration", view.exaggeration);
    map.classList.toggle("zoomed", view.zoom > 1);
    for (const label of labels) label.setAttribute("display", 2 ** label.dataset.level <= view.zoom ? "inline" : "none");
    for (const bar of all(".bar", map)) {
      const pixels = bar.dataset.pixels * (bar.dataset.name === "map" ? view.zoom : view.exaggeration);
      const power = 10 ** Math.floor(Math.log10(140 / pixels));
      const length = +(power * [5, 2, 1].find((step) => step * power * pixels <= 140.001)).toPrecision(1);
      bar.querySelector("path").setAttribute("d", `M0-9v7h${length * pixels}v-7`);
      bar.querySelector("text").setAttribute("x", length * pixels + 8);
      bar.querySelector("tspan").textContent = `${length} ${bar.dataset.unit}`;
    }
  }

  function zoom(factor, at = { x: width / 2, y: height / 2 }) {
    factor = Math.min(Math.max(view.zoom * factor, 1), 1024) / view.zoom;
    Object.assign(view, { x: at.x + (view.x - at.x) * factor, y: at.y + (view.y - at.y) * factor, zoom: view.zoom * factor });
    draw();
  }

  function pan(x, y) {
    view.x += x;
    view.y += y;
    draw();
  }

  const inMap = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  const on = (id, event, action) => document.getElementById(id)?.addEventListener(event, (e) => action(e.target.value));
  document.querySelector(".controls").hidden = false;
  on("zoom-in", "click", () => zoom(2));
  on("zoom-out", "click", () => zoom(0.5));
  on("zoom-all", "click", () => zoom(0));
  on("colouring", "input", (letter) => {
    for (const part of all(".map, .legend")) part.setAttribute("class", part.getAttribute("class").replace(/by-./, `by-${letter}`));
  });
  on("exaggeration", "input", (power) => { view.exaggeration = 2 ** power; draw(); });
  map.ondblclick = (event) => zoom(2, inMap(event));
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey && view.zoom === 1) return;  // so that the page still scrolls past the map
    event.preventDefault();
    zoom(2 ** (-event.deltaY / 240), inMap(event));
  }, { passive: false });

  frame.onkeydown = (event) => {
    const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5, 0: 1e-9 }[event.key];
    if (event.ctrlKey || event.metaKey || !(factor || (step && view.zoom > 1))) return;
    event.preventDefault();
    if (factor) zoom(factor); else pan(...step);
  };

  let last = null, dragged = 0;
  map.ondragstart = () => false;
  map.onpointerdown = (event) => { last = inMap(event); dragged = 0; };
  map.onpointermove = (event) => {
    if (!last || !event.buttons || !event.isPrimary) return;
    const now = inMap(event);
    dragged += Math.hypot(now.x - last.x, now.y - last.y);
    pan(now.x - last.x, now.y - last.y);
    last = now;
  };

  function choose(key) {
    for (const chosen of all(".chosen")) chosen.classList.remove("chosen");
    for (const part of all(`[id="${key}"], [data-key="${key}"]`)) part.classList.add("chosen");
  }

  map.addEventListener("click", (event) => {
    const part = event.target.closest("a");
    if (dragged > 4 && event.detail) return event.preventDefault();
    if (!part) return;
    choose(part.id);
    unfilter(document.getElementById(`row-${part.id}`)?.closest(".table").querySelector("input"));
  });

  document.addEventListener("click", (event) => {
    const key = event.target.closest("td a") && event.target.closest("tr").dataset.key;
    if (!key) return;
    event.preventDefault();
    choose(key);
    const part = document.getElementById(key), level = part.querySelector("g[data-level]")?.dataset.level ?? 0;
    view.zoom = Math.max(view.zoom, 2 ** level, map.classList.contains("dense") ? 8 : 1);
    draw();
    const box = part.getBBox();
    view.x = width / 2 - (box.x + box.width / 2) * view.zoom;
    view.y = height / 2 - (box.y + box.height / 2) * view.zoom;
    draw();
    frame.focus({ preventScroll: true });
    frame.scrollIntoView({ block: "center" });
  });
}
