// Reads the reader's choices into a view, and shows it.

const within = (id, selector) => [...byId(id).querySelectorAll(selector)];
const ticks = (id) => within(id, "input[type=checkbox]");
const ticked = (id) => ticks(id).flatMap((box, place) => (box.checked ? [place] : []));
let view;

// Undefined, with the reason shown, if the choices leave nothing to show.
function chosenView() {
  const [shown, scenarios] = [ticked("choose_candidates"), ticked("choose_scenarios")];
  const boxes = within("choose_scenarios", "input[type=number]");
  let weights = boxes.map((box, s) => (scenarios.includes(s) ? box.valueAsNumber : 0));
  const wrong = weights.findIndex((weight) => !(weight >= 0 && weight < Infinity));
  const problem = !shown.length ? "No candidate is ticked." : !scenarios.length ? "No scenario is ticked."
    : wrong >= 0 ? `The weight of ${run.scenarios[wrong]} must be a number, 0 or more.` : "";
  Object.assign(byId("problem"), { textContent: problem, hidden: !problem });
  document.querySelector("main").hidden = Boolean(problem);
  if (problem) return undefined;
  if (!sum(weights)) weights = boxes.map((_, s) => Number(scenarios.includes(s)));
  return new View(shown, scenarios, weights.map((weight) => weight / sum(weights)));
}

function showLead() {
  const [count, all] = [view.fishing.length, run.candidates.length - (run.twin >= 0)];
  const futures = [...new Set(view.replicates)].map((each) => each.toLocaleString("en")).join(" to ");
  const where = run.scenarios.length > 1 ? `, ${view.name}` : "";
  byId("subtitle").textContent = `${count} candidate${count === 1 ? "" : "s"} on the same ${futures} simulated futures, ${run.years}${where}`;
  byId("count_candidates").textContent = count < all ? `${count} of ${all}` : all;
  byId("count_scenarios").textContent = view.ticked.length < run.scenarios.length ? `${view.ticked.length} of ${run.scenarios.length}` : run.scenarios.length;
  within("choose_scenarios", "output").forEach((output, s) => (output.value = view.ticked.includes(s) ? `${Number((100 * view.shares[s]).toFixed(1))}%` : ""));
  byId("findings").replaceChildren();
  for (const parts of sentences(view)) {
    const item = element(byId("findings"), "li");
    parts.forEach((part) => (typeof part === "string" ? item.append(part) : element(item, ...part)));
  }
  for (const row of within("rules_described", "[data-candidate]")) row.hidden = !view.shown.includes(Number(row.dataset.candidate));
}

function showTradeOff() {
  const [across, up] = [byId("across").value, byId("up").value];
  const [usual] = run.figures.trade_off;
  if (!across && !up) return fill("trade_off", view);
  const given = usual?.pairs.length ? usual.pairs : [[run.leading[0], run.leading.at(-1)].map((k) => run.statistics[k].name)];
  const pairs = [...new Set(given.map(([x, y]) => `${across || x} ${up || y}`))].map((pair) => pair.split(" "));
  fill("trade_off", view, [{ ...run.scatter, pairs, panels: pairs.map(() => run.scatter.panels[0]) }]);
}

function showChosen(id) {
  fill(id, view, (run.figures[id] ?? []).filter((figure) => figure.name === byId(`choose_${id}`).value));
}

function showUncertainty() {
  const select = byId("candidate");
  const [before, offered] = [Number(select.value || NaN), view.fishing.length ? view.fishing : view.shown];
  select.replaceChildren(...offered.map((c) => new Option(run.candidates[c], c, false, c === before)));
  select.parentElement.hidden = offered.length < 2;
  const own = (id) => (run.figures[id] ?? []).filter((figure) => figure.owners[0] === run.candidates[select.value]);
  fill("drivers", view, own("drivers"));
  fill("scenarios", view, view.ticked.length > 1 ? own("scenarios") : []);
}

function show() {
  const chosen = chosenView();
  if (!chosen) return;
  view = chosen;
  showLead();
  showTradeOff();
  showTables(view);
  fill("spider", view, view.fishing.length > 1 ? run.figures.spider : []);
  ["kobe", "fans", "rules", "twins"].forEach((id) => fill(id, view));
  ["other_fans", "other_rules"].forEach(showChosen);
  showUncertainty();
}

for (const id of ["other_fans", "other_rules"]) {
  const [select, figures] = [byId(`choose_${id}`), run.figures[id] ?? []];
  select.append(new Option("none", ""), ...figures.map((figure) => new Option(figure.title, figure.name)));
  select.parentElement.hidden = !figures.length;
  select.onchange = () => showChosen(id);
}

for (const id of ["choose_candidates", "choose_scenarios"]) {
  const rows = within(id, "li");
  byId(id).onchange = (event) => event.target.type === "search" || show();
  byId(id).querySelector("[type=search]").oninput = ({ target }) => {
    rows.forEach((row) => (row.hidden = !row.querySelector("label").textContent.toLowerCase().includes(target.value.toLowerCase())));
  };
  byId(id).onclick = ({ target }) => {
    const action = target.dataset.tick;
    if (!action) return;
    ticks(id).forEach((box, place) => {
      const wanted = action === "only" ? rows[place].contains(target) : action === "all" && !rows[place].hidden;
      box.checked = wanted && !box.disabled;
    });
    show();
  };
}

const menus = within("filters", "details");
addEventListener("click", ({ target }) => menus.forEach((menu) => (menu.open &&= menu.contains(target))));
addEventListener("keydown", (event) => menus.forEach((menu) => (menu.open &&= event.key !== "Escape")));
byId("filters").onsubmit = (event) => event.preventDefault();
byId("start_again").onclick = () => {
  byId("filters").reset();
  within("filters", "li").forEach((row) => (row.hidden = false));
  byId("across").value = byId("up").value = "";
  show();
};
byId("across").onchange = byId("up").onchange = showTradeOff;
byId("candidate").onchange = showUncertainty;
byId("quilt").closest("details").ontoggle = () => view && showTables(view);

let [width, folded] = [innerWidth, []];
addEventListener("resize", () => {
  if (innerWidth !== width && !document.documentElement.classList.contains("paper")) showTables(view);
  width = innerWidth;
});
// The browser has not yet laid out the paper, so the tables are fitted to a body of its width.
addEventListener("beforeprint", () => {
  waiting.splice(0).forEach(draw);
  folded = [...document.querySelectorAll("main details:not([open])")];
  folded.forEach((part) => (part.open = true));
  document.documentElement.classList.add("paper");
  showTables(view);
});
addEventListener("afterprint", () => {
  folded.forEach((part) => (part.open = false));
  document.documentElement.classList.remove("paper");
  showTables(view);
});
show();
