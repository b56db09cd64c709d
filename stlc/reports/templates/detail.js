// The pane that explains one verdict. Users' text goes through textContent or plain(), and no other way.

const data = JSON.parse(document.getElementById("data").textContent);
const HOLDS = "#2166ac", FAILS = "#b2182b", FROZEN = "#7b3294", WINDOW = "#f6e3a1", GRID = "rgba(0, 0, 0, 0.07)";
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const PANEL_PIXELS = 135, PANEL_GAP = 0.12;

function byId(id) {
  return document.getElementById(id);
}

// Plotly reads tags and entities in its labels.
function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function showDetail(subject, about, detail, plot) {
  byId("standing").dataset.standing = detail.standing;
  byId("standing").textContent = `${detail.standing} ${detail.robustness}`.trim();
  byId("subject").textContent = subject;
  byId("about").textContent = about;
  byId("explanation").textContent = detail.text;
  byId("absent").hidden = Boolean(plot) || detail.standing === "not judged";
  Plotly.purge("plot");
  if (plot) {
    const colour = detail.standing === "violated" ? FAILS : HOLDS;
    Plotly.newPlot("plot", curvesOf(plot, colour), layoutOf(plot, colour), CONFIG);
  }
}

// The signals' panels come first, from the top, and that of the robustness last.
function axisOf(panel) {
  return panel ? `y${panel + 1}` : "y";
}

function curvesOf(plot, colour) {
  const line = (curve, panel, style) => ({
    x: { ...curve.x }, y: { ...curve.y }, name: plain(curve.name), yaxis: axisOf(panel),
    mode: curve.x.bdata.length < 400 ? "lines+markers" : "lines", marker: { size: 4 },
    line: { simplify: false, ...style }, showlegend: panel === plot.signals.length,
  });
  const curves = plot.signals.map((curve, panel) => line(curve, panel, { color: "#333", width: 1.2 }));
  plot.robustness.forEach((curve, k) => {
    const isWhole = k === plot.robustness.length - 1;
    curves.push(line(curve, plot.signals.length, { color: isWhole ? "#111" : "#999", width: isWhole ? 1.8 : 1 }));
  });
  for (const instant of plot.instants) {
    for (const [name, value] of instant.readings) {
      const panel = plot.signals.findIndex(curve => curve.name === name);
      if (panel >= 0) {
        curves.push({
          x: [instant.time], y: [value], yaxis: axisOf(panel), name: plain(instant.name), showlegend: false,
          mode: "markers", marker: { size: 9, color: instant.isFrozen ? FROZEN : colour },
        });
      }
    }
  }
  return curves;
}

function shapesOf(plot, colour) {
  const tall = { yref: "paper", y0: 0, y1: 1, showlegend: true };
  const shapes = [];
  if (plot.window) {
    shapes.push({
      ...tall, type: "rect", x0: plot.window.start, x1: plot.window.end, layer: "below",
      name: plain(`window of ${plot.window.operator}`), fillcolor: WINDOW, opacity: 0.55, line: { width: 0 },
    });
  }
  if (plot.violations.length) {
    const path = plot.violations.map(([first, last]) => `M${first},0L${last},0L${last},1L${first},1Z`).join("");
    shapes.push({
      yref: "paper", showlegend: true, type: "path", path, layer: "below",
      name: "violated", fillcolor: FAILS, opacity: 0.2, line: { color: FAILS, width: 1 },
    });
  }
  for (const instant of plot.instants) {
    const line = instant.isFrozen ? { color: FROZEN, dash: "dash" } : { color: colour };
    shapes.push({ ...tall, type: "line", x0: instant.time, x1: instant.time, name: plain(instant.name), line: { width: 1.2, ...line } });
  }
  return shapes;
}

function layoutOf(plot, colour) {
  const titles = [...plot.signals.map(curve => curve.name), "robustness"];
  const layout = {
    height: 140 + PANEL_PIXELS * titles.length, margin: { l: 70, r: 10, t: 30, b: 110 }, hovermode: "x",
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom" },
    xaxis: { title: { text: "time" }, anchor: axisOf(titles.length - 1), zeroline: false, gridcolor: GRID, exponentformat: "none" },
    shapes: shapesOf(plot, colour),
  };
  titles.forEach((title, panel) => {
    const top = 1 - panel / titles.length;
    layout[axisOf(panel).replace("y", "yaxis")] = {
      title: { text: plain(title.length > 22 ? `\u2026${title.slice(-21)}` : title), font: { size: 12 } },
      domain: [Math.max(top - 1 / titles.length, 0), top - PANEL_GAP / titles.length],
      zeroline: panel === titles.length - 1, rangemode: panel === titles.length - 1 ? "tozero" : "normal",
      gridcolor: GRID, automargin: true, exponentformat: "e",
    };
  });
  return layout;
}
