"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Plotly reads tags in labels. Everything else on the page is set as text.
const asText = (label) => label.replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);

// A long name may break after any of its commas or brackets.
function appendText(text, parent) {
  parent.append(...text.split(/(?<=[,[])/).flatMap((part) => [part, document.createElement("wbr")]).slice(0, -1));
}

function element(tag, text, parent) {
  const made = parent.appendChild(document.createElement(tag));
  appendText(text, made);
  return made;
}

function fillMenu(id, names, chosen) {
  byId(id).replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

function addSwatch(colour, parent) {
  const swatch = element("span", "", parent);
  swatch.className = "swatch";
  swatch.style.background = colour;
}

function fillTable(id, columns, rows) {
  byId(id).replaceChildren();
  const head = element("tr", "", byId(id));
  columns.forEach((name) => element("th", name, head));
  for (const [solver, ...cells] of rows) {
    const row = element("tr", "", byId(id));
    const name = element("td", "", row);
    addSwatch(data.colours[solver], name);
    appendText(solver, name);
    for (const text of cells) {
      element("td", text, row).className =
        text.startsWith("failed") ? "failed" : text === "fell short" ? "short" : "";
    }
  }
}

// Plotly's own legend would cut long names, or squeeze the plot. This one wraps. A click hides a solver.
function drawLegend(id, traces) {
  byId(`${id}-legend`)?.remove();
  const legend = Object.assign(document.createElement("div"), { id: `${id}-legend`, className: "legend-list" });
  byId(id).after(legend);
  for (const trace of traces) {
    const button = element("button", "", legend);
    addSwatch(trace.color, button);
    appendText(trace.label, button);
    button.ariaPressed = "true";
    button.addEventListener("click", () => {
      const visible = button.ariaPressed === "false";
      const own = byId(id).data.flatMap((line, k) => (line.legendgroup === asText(trace.label) ? [k] : []));
      button.ariaPressed = String(visible);
      Plotly.restyle(id, { visible }, own);
    });
  }
}

function draw(id, chart, traces = chart.traces, markers = false) {
  const lines = traces.flatMap((trace) => {
    const name = asText(trace.label);
    const band = { x: trace.x, legendgroup: name, showlegend: false, hoverinfo: "skip", mode: "lines", line: { width: 0 } };
    const width = trace.label === "truth" ? 5 : trace.label === "auto" ? 3 : 1.8;
    const line = {
      x: trace.x, y: trace.y, name, legendgroup: name, marker: { size: 5 },
      mode: markers && trace.x.length < 25 ? "lines+markers" : "lines",
      line: { color: trace.color, width },
    };
    if (!trace.y_low) return [line];
    return [{ ...band, y: trace.y_low }, { ...band, y: trace.y_high, fill: "tonexty", fillcolor: trace.color + "30" }, line];
  });
  const axis = (text, log) => ({
    title: { text }, type: log ? "log" : "linear", exponentformat: log ? "power" : "none", minexponent: 2,
    gridcolor: "#eceef1", zeroline: false, automargin: true,
  });
  Plotly.newPlot(id, lines, {
    xaxis: { ...axis(chart.xlabel, chart.scale !== "linear"), ...(chart.scale === "loglog" && { dtick: 1 }) },
    yaxis: axis(chart.ylabel, chart.scale === "loglog"),
    margin: { l: 60, r: 10, t: 24, b: 48 }, showlegend: false, hoverlabel: { namelength: -1 }, font: { family: "system-ui, sans-serif" },
  }, { responsive: true, displaylogo: false });
  drawLegend(id, traces);
}

const family = () => data.families[byId("family").selectedIndex];
const instance = () => data.instances[byId("instance").selectedIndex];

function showProfile() {
  draw("profile", family().profiles[byId("accuracy").value]);
}

function showFamily() {
  fillTable("leaderboard", family().table.columns, family().table.rows);
  fillMenu("accuracy", Object.keys(family().profiles), family().headline);
  showProfile();
}

function showCurves() {
  const chart = instance().charts[`${byId("metric").value} ${byId("axis").value}`];
  draw("curves", chart, chart.traces, true);
}

function showSolution() {
  const chart = instance().charts.solution;
  draw("solution", chart, chart.traces.filter((t) => ["truth", byId("solver").value].includes(t.label)));
}

function showInstance() {
  const { about, table, charts, images } = instance();
  const absences = { "does not apply": "Does not apply", "not run": "Not run" };
  const applies = (row) => !(row[1] in absences);
  byId("about").textContent = about;
  fillTable("times", table.columns, table.rows.filter(applies));
  byId("inapplicable").textContent = Object.entries(absences).map(([cell, heading]) => {
    const names = table.rows.filter((row) => row[1] === cell).map((row) => row[0]);
    return names.length ? `${heading}: ${names.join(", ")}. ` : "";
  }).join("");
  showCurves();

  const drawn = charts.solution.traces.map((trace) => trace.label);
  fillMenu("solver", table.rows.map((row) => row[0]).filter((solver) => drawn.includes(solver)));
  byId("solution").hidden = byId("solver-menu").hidden = drawn.length === 0;
  if (drawn.length) showSolution();
  else byId("solution-legend")?.remove();
  byId("images").replaceChildren();
  for (const [label, source] of images) {
    const figure = element("figure", "", byId("images"));
    Object.assign(element("img", "", figure), { src: source, alt: label });
    element("figcaption", label, figure);
  }
}

function addOverviewRow(row, solvers, table) {
  const line = element("tr", "", table);
  const link = Object.assign(element("a", row.name, element("td", "", line)), { href: "#by-dataset" });
  link.addEventListener("click", () => {
    byId("instance").selectedIndex = data.instances.findIndex((each) => each.name === row.name);
    showInstance();
  });
  element("td", row.best, line);
  for (const solver of solvers) {
    const { text = "", ratio = null, tip = "does not apply" } = row.cells[solver] ?? {};
    const cell = Object.assign(element("td", text, line), { className: "cell", title: `${solver}: ${tip}` });
    if (ratio !== null) cell.style.background = `rgba(20, 150, 100, ${0.6 / (1 + Math.log10(ratio)) ** 2})`;
    if (tip.startsWith("failed")) cell.classList.add("failed");
  }
}

function addOverviewTable(solvers) {
  const table = element("table", "", byId("overview"));
  const head = element("tr", "", table);
  ["dataset", "best time"].forEach((name) => element("th", name, head));
  for (const solver of solvers) element("span", solver, Object.assign(element("th", "", head), { className: "solver" }));
  for (const row of data.overview) {
    if (solvers.some((solver) => solver in row.cells)) addOverviewRow(row, solvers, table);
  }
  return table;
}

// The solvers that do not fit side by side go on to a further table.
function showOverview() {
  const left = [...new Set(data.overview.flatMap((row) => Object.keys(row.cells)))];
  while (left.length) {
    let count = left.length;
    let table = addOverviewTable(left);
    while (count > 1 && table.offsetWidth > byId("overview").clientWidth) {
      table.remove();
      table = addOverviewTable(left.slice(0, --count));
    }
    left.splice(0, count);
  }
}

fillMenu("family", data.families.map((f) => f.name));
fillMenu("instance", data.instances.map((i) => i.name), data.opening);
const actions = {
  family: showFamily, accuracy: showProfile, instance: showInstance, metric: showCurves, axis: showCurves,
  solver: showSolution,
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("change", action);
showOverview();
byId("by-problem").hidden = data.instances.length === 1; // it would only repeat the next section
showFamily();
showInstance();
