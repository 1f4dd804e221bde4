"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Plotly reads tags in labels. Everything else on the page is set as text.
const asText = (label) => label.replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);

function element(tag, text, parent) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

function fillMenu(id, names, chosen) {
  byId(id).replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

function fillTable(id, columns, rows) {
  byId(id).replaceChildren();
  const head = element("tr", "", byId(id));
  columns.forEach((name) => element("th", name, head));
  for (const [solver, ...cells] of rows) {
    const row = element("tr", "", byId(id));
    const name = element("td", "", row);
    const swatch = element("span", "", name);
    swatch.className = "swatch";
    swatch.style.background = data.colours[solver];
    name.append(solver);
    for (const text of cells) {
      element("td", text, row).className =
        text.startsWith("failed") ? "failed" : text === "fell short" ? "short" : "";
    }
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
    margin: { l: 60, r: 10, t: 24, b: 48 }, showlegend: true, legend: { tracegroupgap: 0 }, font: { family: "system-ui, sans-serif" },
  }, { responsive: true, displaylogo: false });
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
  byId("images").replaceChildren();
  for (const [label, source] of images) {
    const figure = element("figure", "", byId("images"));
    Object.assign(element("img", "", figure), { src: source, alt: label });
    element("figcaption", label, figure);
  }
}

fillMenu("family", data.families.map((f) => f.name));
fillMenu("instance", data.instances.map((i) => i.name), data.opening);
const actions = {
  family: showFamily, accuracy: showProfile, instance: showInstance, metric: showCurves, axis: showCurves,
  solver: showSolution,
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("change", action);
showFamily();
showInstance();
