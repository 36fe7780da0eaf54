"use strict";
const figures = JSON.parse(document.getElementById("figures").textContent);
const charts = [...document.querySelectorAll(".chart")];
const config = { displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const PAPER_WIDTH = 670, PAPER_HEIGHT = 410;
const heights = new Map(charts.map((chart) => [chart, figures[chart.dataset.figure].layout.height]));
let printing = false;

function size(chart) {
  const height = heights.get(chart);
  return printing
    ? { width: PAPER_WIDTH, height: Math.min(height, PAPER_HEIGHT) }
    : { width: Math.max(chart.parentElement.clientWidth, 200), height };
}

function resize() {
  for (const chart of charts) Plotly.relayout(chart, size(chart));
}

function setPrinting(value) {
  printing = value;
  for (const folded of document.querySelectorAll("details")) folded.open = value;
  resize();
}

// On a touch screen, dragging must scroll the page.
const drag = matchMedia("(pointer: coarse)").matches ? { dragmode: false } : {};
Promise.all(
  charts.map((chart) => {
    const { data, layout } = figures[chart.dataset.figure];
    return Plotly.newPlot(chart, data, { ...layout, ...size(chart), ...drag }, config);
  }),
).then(() => {
  resize(); // a scroll bar may have appeared since the first was drawn
  addEventListener("resize", resize);
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  document.body.dataset.drawn = charts.length;
});
