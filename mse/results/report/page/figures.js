// Fills in the blanks of each figure, as `Contents` does for a file, and draws it.

const MARKERS = {
  circle: "M0-5A5 5 0 1 0 0 5A5 5 0 1 0 0-5",
  square: "M-5-5H5V5H-5Z",
  "triangle-up": "M0-5L6 5H-6Z",
  diamond: "M0-6L6 0L0 6L-6 0Z",
  "triangle-down": "M0 5L6-5H-6Z",
  cross: "M-2-6H2V-2H6V2H2V6H-2V2H-6V-2H-2Z",
  "triangle-right": "M5 0L-5 6V-6Z",
};

const PANELS_AT_ONCE = 9;
const MOST_ENLARGED = 1.2;
// Vega warns of every layer with no rows, such as the limit of a statistic that has none.
const ERRORS_ONLY = 1;
const waiting = [];
const drawn = new Map();
let drawing = false;

function context(view, name = view.name, cap = Infinity) {
  const counts = [...new Set(view.replicates.map((count) => Math.min(count, cap).toLocaleString("en")))].join(" to ");
  return `${run.name}, ${run.years}, ${name}, ${counts} replicate${counts === "1" ? "" : "s"}${run.complete ? "" : " (partial run)"}`;
}

// A candidate keeps its colour whichever others are shown, if there are enough colours.
function key(view, c) {
  const who = run.candidates[c];
  if (c === run.twin) return { who, name: who, twin: true };
  const number = c + (c < run.twin || run.twin < 0);
  if (view.fishing.length > COLOURS.length) return { who, name: `${number}: ${who}`, number, color: BLUE, shape: SHAPES[0] };
  const place = run.candidates.length - (run.twin >= 0) <= COLOURS.length ? number - 1 : view.fishing.indexOf(c);
  return { who, name: who, number: "", color: COLOURS[place], shape: SHAPES[place] };
}

// A candidate's estimates of some statistics, in the units that they are drawn in.
function plotted(view, c, statistics) {
  const pairs = statistics.filter(([k]) => view.estimate(c, k)).map(([k, merit, written]) => {
    const [{ name, axis, isRisk, limit }, found] = [run.statistics[k], view.estimate(c, k)];
    const scaled = (value) => axis.factor * (isRisk ? Math.min(Math.max(value, 0), 1) : value);
    const [value, low, high] = [0, -found.reach, found.reach].map((reach) => scaled(found.value + reach));
    return [name, { value, low, high, limit: limit === null ? null : scaled(limit), merit: merit?.(found), text: written?.(c) }];
  });
  return Object.fromEntries(pairs);
}

const placeOf = (name) => run.statistics.findIndex((each) => each.name === name);

function filledPanels(view, figure, shown) {
  const fishing = view.fishing.map((c) => key(view, c));
  const fillings = {};
  for (const [part, value] of Object.entries(LOOKS[fishing.length > COLOURS.length ? "many" : "few"])) fillings[`key.${part}`] = value;
  for (const part of ["name", "color", "shape"]) fillings[`key.${part}`] = fishing.map((each) => each[part]);
  const data = {};
  for (const [name, digest] of Object.entries(figure.digests)) {
    data[name] = shown.flatMap((c) => view.rows(digest, c).map((row) => ({ ...key(view, c), ...row })));
  }
  const ends = [...Object.values(data).flat().flatMap((row) => figure.span.map((column) => row[column] ?? [])), ...figure.floor];
  fillings.span = [least(ends), most(ends) * 1.05 || 1];
  const seen = [0, ...(data.curve ?? []).map((row) => row.at)];
  fillings.seen = [least(seen), most(seen)];
  const statistics = [...new Set([...run.judged, ...run.leading, ...figure.pairs.flat().map(placeOf)])];
  if (!Object.keys(data).length && figure.owners.length) {
    const own = (s) => plotted(view.alone(s), shown[0], run.leading.map((k) => [k]));
    fillings.scenarios = view.ticked.map((s) => ({ who: run.scenarios[s], of: own(s) }));
  } else if (!Object.keys(data).length) {
    const described = statistics.map((k) => [k, view.merits(k), writer(view, k)]);
    fillings.estimates = shown.map((c) => ({ ...key(view, c), of: plotted(view, c, described) }));
  }
  return figure.panels.flatMap((panel, place) => {
    const owner = figure.owners[place];
    if (owner !== undefined && !shown.includes(run.candidates.indexOf(owner))) return [];
    const own = { ...fillings };
    for (const [name, rows] of Object.entries(data)) own[name] = rows.filter((row) => row.who === (owner ?? row.who));
    figure.pairs[place]?.forEach((name, end) => {
      for (const [part, value] of Object.entries(run.statistics[placeOf(name)].axis)) own[`${"xy"[end]}.${part}`] = value;
    });
    return [JSON.parse(JSON.stringify(panel), (_, value) => (value?.$ ? own[value.$] : value))];
  });
}

async function draw([place, panel]) {
  if (!place.isConnected) return;
  const config = { ...STYLE, legend: { disable: true } };
  const options = { actions: false, renderer: "svg", logLevel: ERRORS_ONLY };
  drawn.set(place, await vegaEmbed(place, structuredClone({ ...panel, config }), options));
  const picture = place.querySelector("svg");
  picture?.style.setProperty("max-width", `${MOST_ENLARGED * picture.getAttribute("width")}px`);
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

async function download(figure, about, panels, kind) {
  const title = { ...figure.frame.title, subtitle: [about, ...figure.frame.title.subtitle] };
  const spec = structuredClone({ ...figure.frame, title, columns: Math.min(panels.length, 3), concat: panels });
  const embedded = await vegaEmbed(document.createElement("div"), spec, { actions: false, logLevel: ERRORS_ONLY });
  const href = await embedded.view.toImageURL(kind, kind === "png" ? 2 : 1);
  embedded.finalize();
  Object.assign(document.createElement("a"), { href, download: `${figure.name}.${kind}` }).click();
}

function addKey(parent, view, numbered) {
  const list = element(parent, "ul", "", "key");
  if (view.fishing.length > COLOURS.length) {
    element(list, "li", `${numbered ? "Numbers are those of the table. " : ""}Point at one of the ${view.fishing.length} candidates for its name, or choose up to ${COLOURS.length} to see them in colour.`, "aside");
    return;
  }
  for (const { who, color, shape } of view.fishing.map((c) => key(view, c))) {
    const item = element(list, "li");
    item.innerHTML = `<svg viewBox="-8 -8 16 16"><path d="${MARKERS[shape]}" fill="none" stroke="${color}" stroke-width="2"/></svg>`;
    element(item, "span", who);
  }
}

function addFigure(parent, view, figure) {
  const ofReplicates = Object.keys(figure.digests).length > 0;
  const owners = [...new Set(figure.owners)].map((label) => run.candidates.indexOf(label));
  const wanted = view.shown.filter((c) => !owners.length || owners.includes(c));
  let shown = wanted.filter((c) => !ofReplicates || run.drawn.includes(c));
  if (owners.length && shown.length > PANELS_AT_ONCE) {
    shown = Array.from({ length: PANELS_AT_ONCE }, (_, i) => shown[Math.round((i * (shown.length - 1)) / (PANELS_AT_ONCE - 1))]);
  }
  if (!shown.length) return;
  const panels = filledPanels(view, figure, shown);
  const about = ofReplicates ? context(view, view.name, run.trajectories) : context(view, owners.length ? "each scenario" : view.name);

  const frame = element(parent, "figure");
  const heading = element(frame, "div", "", "heading");
  element(heading, "h3", figure.title);
  for (const kind of ["png", "svg"]) {
    const button = element(heading, "button", kind.toUpperCase());
    button.title = `Save ${figure.name}.${kind}`;
    button.onclick = () => download(figure, about, panels, kind);
  }
  if (figure.keyed) addKey(frame, view, figure.pairs.length > 0);
  const grid = element(frame, "div", "", "panels");
  for (const panel of panels) {
    const place = element(grid, "div");
    place.setAttribute("role", "img");
    place.setAttribute("aria-label", [`${figure.title}:`, ...(panel.title?.text ?? [])].join(" "));
    waiting.push([place, panel]);
  }
  const others = wanted.length > shown.length ? ` Candidates not drawn: ${wanted.length - shown.length}; choose fewer to see particular ones.` : "";
  element(frame, "figcaption", `${figure.caption}${others} (${about})`, "aside");
}

function fill(id, view, figures = run.figures[id] ?? []) {
  const place = byId(id);
  place.replaceChildren();
  figures.forEach((figure) => addFigure(place, view, figure));
  if (!place.children.length && place.dataset.empty) element(place, "p", place.dataset.empty, "aside");
  drawWaiting();
}
