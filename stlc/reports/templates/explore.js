// The map of an exploration. It opens on the worst sample, which is the first.

const ANY = "";
const COLOURS = [[0, FAILS], [0.5, "#f4c7c3"], [0.5, "#c3d9ec"], [1, HOLDS]];
const { sides, samples } = data;
const values = samples.map(sample => sample.value ?? 0);
const lowest = Math.min(0, ...values), highest = Math.max(0, ...values);
const view = { across: 0, up: Math.min(1, sides.length - 1), slices: sides.map(() => ANY), chosen: 0 };

function short(number) {
  return String(Number(number.toPrecision(6)));
}

function placeOf(sample) {
  return sides.map((side, k) => `${side.name} = ${short(sample.point[k])}`);
}

// From -1 to 1. Each verdict has the whole of its side, and a zero goes with its verdict.
function shadeOf(sample) {
  const sign = sample.standing === "violated" ? -1 : 1;
  const share = sample.value === null ? 1 : sample.value / ((sign < 0 ? lowest : highest) || 1);
  return sign * Math.max(share, 0.01);
}

// With one parameter the height is the robustness, and an infinite one lies at the edge.
// A failed sample lies below them all.
function heightOf(sample) {
  if (sides.length > 1) {
    return sample.point[view.up];
  }
  const margin = 0.15 * (highest - lowest || 1);
  const edges = { violated: lowest - margin, satisfied: highest + margin };
  return sample.value ?? edges[sample.standing] ?? lowest - 2 * margin;
}

function markersOf(keys, marker) {
  const own = keys.map(key => samples[key]);
  const lines = sample => [...placeOf(sample), `${sample.standing}${sample.robustness && `, robustness ${sample.robustness}`}`];
  return {
    x: own.map(sample => sample.point[view.across]), y: own.map(heightOf), customdata: keys,
    text: own.map(sample => lines(sample).map(plain).join("<br>")), hoverinfo: "text",
    mode: "markers", marker, cliponaxis: false,
  };
}

function isInSlice(key) {
  const isFree = k => k === view.across || k === view.up || view.slices[k] === ANY;
  return sides.every((_, k) => isFree(k) || samples[key].point[k] === Number(view.slices[k]));
}

function axisFor(side) {
  return { title: { text: plain(side.name) }, type: side.log ? "log" : "linear", zeroline: false, automargin: true, exponentformat: "e" };
}

function drawMap() {
  const keys = [...samples.keys()].filter(isInSlice);
  const failed = keys.filter(key => samples[key].standing === "not judged");
  const judged = keys.filter(key => samples[key].standing !== "not judged");
  judged.sort((a, b) => shadeOf(samples[b]) - shadeOf(samples[a]));  // the worst on top
  const size = samples.length > 1500 ? 6 : 9;
  const ticks = [[-1, lowest], [0, 0], [1, highest]].filter(([at, value]) => !at || value);
  const colorbar = { title: { text: "robustness" }, thickness: 12, tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, value]) => short(value)) };
  const layers = [
    markersOf(judged, { size, color: judged.map(key => shadeOf(samples[key])), colorscale: COLOURS, cmin: -1, cmax: 1, colorbar }),
    markersOf(failed, { size, color: "#777", symbol: "x" }),
    { ...markersOf([view.chosen].filter(isInSlice), { size: 17, color: "#111", symbol: "circle-open" }), hoverinfo: "skip" },
  ];
  const layout = {
    xaxis: axisFor(sides[view.across]),
    yaxis: sides.length > 1 ? axisFor(sides[view.up]) : { title: { text: "robustness" } },
    margin: { l: 60, r: 10, t: 30, b: 45 }, showlegend: false, hovermode: "closest",
    uirevision: `${view.across} ${view.up}`,  // choosing a sample keeps the zoom
  };
  return Plotly.react("map", layers, layout, CONFIG);
}

function choose(key) {
  view.chosen = key;
  showDetail(placeOf(samples[key]).join(", "), samples[key].command, samples[key], data.plots[key]);
  return drawMap();
}

function addChoice(title, options, chosen, change) {
  const label = document.createElement("label"), select = document.createElement("select");
  select.append(...options.map(([value, text]) => new Option(text, value, false, value === chosen)));
  select.setAttribute("aria-label", title);
  select.addEventListener("change", () => {
    change(select.value);
    drawChoices();
    drawMap();
  });
  label.append(`${title} `, select);
  byId("axes").append(label);
}

// The two axes, and for each other parameter one of its values, or all at once.
function drawChoices() {
  byId("axes").replaceChildren();
  const names = sides.map((side, k) => [k, side.name]);
  for (const [own, other] of [["across", "up"], ["up", "across"]]) {
    addChoice(own, names, view[own], value => {
      if (view[other] === Number(value)) {
        view[other] = view[own];
      }
      view[own] = Number(value);
    });
  }
  for (const [k, name] of names.filter(([k]) => k !== view.across && k !== view.up)) {
    const levels = [...new Set(samples.map(sample => sample.point[k]))].sort((a, b) => a - b);
    const options = [[ANY, "any (the worst on top)"], ...levels.map(level => [String(level), short(level)])];
    addChoice(name, options, view.slices[k], value => { view.slices[k] = value; });
  }
}

if (sides.length > 2) {
  drawChoices();
}
choose(0).then(map => map.on("plotly_click", event => choose(event.points[0].customdata)));
