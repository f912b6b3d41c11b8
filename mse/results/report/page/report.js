// Draws the figures of the chosen scenario. Users' text enters the page only through textContent.

const byId = (id) => document.getElementById(id);
const MARKERS = {
  circle: "M0-5A5 5 0 1 0 0 5A5 5 0 1 0 0-5",
  square: "M-5-5H5V5H-5Z",
  "triangle-up": "M0-5L6 5H-6Z",
  diamond: "M0-6L6 0L0 6L-6 0Z",
  "triangle-down": "M0 5L6-5H-6Z",
  cross: "M-2-6H2V-2H6V2H2V6H-2V2H-6V-2H-2Z",
  "triangle-right": "M5 0L-5 6V-6Z",
};

async function unpack() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

const data = await unpack();
const waiting = [];
const drawn = new Map();
let drawing = false;

function element(parent, tag, text = "", className = "") {
  const made = Object.assign(document.createElement(tag), { textContent: text, className });
  return parent.appendChild(made);
}

async function draw([place, panel]) {
  if (!place.isConnected) return;
  const config = { ...data.style, legend: { disable: true } };
  const options = { actions: false, renderer: "svg" };
  drawn.set(place, await vegaEmbed(place, structuredClone({ ...panel, config }), options));
}

// One panel at a time, so that the page can be read and scrolled meanwhile.
async function drawWaiting() {
  if (drawing) return;
  drawing = true;
  document.body.setAttribute("aria-busy", "true");
  while (waiting.length) {
    await draw(waiting.shift()).catch(console.error);
    await new Promise((resume) => setTimeout(resume));
  }
  for (const [place, embedded] of drawn) {
    if (!place.isConnected && drawn.delete(place)) embedded.finalize();
  }
  document.body.setAttribute("aria-busy", "false");
  drawing = false;
}

async function download(figure, panels, kind) {
  const spec = structuredClone({ ...figure.frame, concat: panels });
  const embedded = await vegaEmbed(document.createElement("div"), spec, { actions: false });
  const href = await embedded.view.toImageURL(kind, kind === "png" ? 2 : 1);
  embedded.finalize();
  Object.assign(document.createElement("a"), { href, download: `${figure.name}.${kind}` }).click();
}

function addKey(parent, key) {
  const list = element(parent, "ul", "", "key");
  const numbered = key.length > Object.keys(MARKERS).length;
  list.classList.toggle("numbered", numbered);
  for (const [label, colour, shape] of key) {
    const item = element(list, "li");
    if (!numbered) {
      item.innerHTML = `<svg viewBox="-8 -8 16 16"><path d="${MARKERS[shape]}" fill="none" stroke="${colour}" stroke-width="2"/></svg>`;
    }
    element(item, "span", label);
  }
}

function addFigure(parent, figure) {
  const unticked = [...byId("shown").querySelectorAll("input:not(:checked)")].map((box) => box.value);
  const panels = figure.panels.filter((_, index) => !unticked.includes(figure.owners[index]));
  const frame = element(parent, "figure");
  const caption = element(frame, "figcaption");
  const heading = element(caption, "div", "", "heading");
  element(heading, "h3", figure.title);
  for (const kind of ["png", "svg"]) {
    const button = element(heading, "button", kind.toUpperCase());
    button.title = `Save ${figure.name}.${kind}`;
    button.onclick = () => download(figure, panels, kind);
  }
  const hidden = figure.panels.length - panels.length;
  const others = hidden ? ` Candidates not shown: ${hidden}.` : "";
  element(caption, "p", `${figure.caption}${others} (${figure.context.slice(0, -1)})`, "aside");
  if (figure.key.length) addKey(caption, figure.key);
  const grid = element(frame, "div", "", "panels");
  for (const panel of panels) {
    const place = element(grid, "div");
    place.setAttribute("role", "img");
    place.setAttribute("aria-label", `${figure.title}: ${panel.title.text.join(" ")}`);
    waiting.push([place, panel]);
  }
}

function fill(id, figures) {
  const place = byId(id);
  place.replaceChildren();
  figures.forEach((figure) => addFigure(place, figure));
  if (!figures.length && place.dataset.empty) element(place, "p", place.dataset.empty, "aside");
  drawWaiting();
}

function offer(id, figures) {
  const select = byId(`choose_${id}`);
  const before = select.value;
  const options = figures.map((figure) => new Option(figure.title, figure.name));
  select.replaceChildren(new Option("none", ""), ...options);
  select.value = figures.some((figure) => figure.name === before) ? before : "";
  select.parentElement.hidden = !figures.length;
  select.onchange = () => fill(id, figures.filter((figure) => figure.name === select.value));
  select.onchange();
}

const view = () => data.views[byId("view").selectedIndex];
const details = () => data.details[view().details];

function showCandidates() {
  fill("fans", details().fans);
  offer("other_fans", details().other_fans);
  fill("rules_main", details().rules);
  offer("other_rules", details().other_rules);
}

function showUncertainty() {
  const own = (figure) => figure.name.endsWith(`-${byId("candidate").selectedIndex + 1}`);
  fill("drivers", details().drivers.filter(own));
  fill("scenarios", data.scenarios.filter(own));
}

function showView() {
  for (const part of document.querySelectorAll("[data-view]")) {
    part.hidden = Number(part.dataset.view) !== byId("view").selectedIndex;
  }
  fill("trade_off", view().trade_off);
  showCandidates();
  fill("twins", details().twins);
  showUncertainty();
}

let folded = [];
addEventListener("beforeprint", () => {
  waiting.splice(0).forEach(draw);
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((part) => (part.open = true));
});
addEventListener("afterprint", () => folded.forEach((part) => (part.open = false)));

byId("view").onchange = showView;
byId("shown").onchange = showCandidates;
byId("candidate").onchange = showUncertainty;
showView();
