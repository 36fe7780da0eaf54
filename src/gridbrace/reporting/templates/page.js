"use strict";
const figures = JSON.parse(document.getElementById("figures").textContent);
const charts = [...document.querySelectorAll(".chart")];
const config = { displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const PAPER_WIDTH = 670, PAPER_HEIGHT = 450;
// On a touch screen, dragging must scroll the page.
const drag = matchMedia("(pointer: coarse)").matches ? { dragmode: false } : {};
let printing = false;

// Drawn afresh for each width: resizing in place leaves legends over the data.
function draw(chart) {
  const width = printing ? PAPER_WIDTH : chart.parentElement.clientWidth;
  if (width < 100 || chart.layout?.width === width) return null;
  const { data, layout } = structuredClone(figures[chart.dataset.figure]);
  const height = printing ? Math.min(layout.height, PAPER_HEIGHT) : layout.height;
  return Plotly.newPlot(chart, data, { ...layout, ...drag, width, height }, config);
}

const drawAll = () => Promise.all(charts.map(draw));

function setPrinting(value) {
  printing = value;
  for (const folded of document.querySelectorAll("details")) folded.open = value;
  drawAll();
}

// Twice, since a scroll bar may appear while the first are drawn.
drawAll().then(drawAll).then(() => {
  let waiting;
  addEventListener("resize", () => {
    clearTimeout(waiting);
    waiting = setTimeout(drawAll, 150);
  });
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  document.body.dataset.drawn = charts.length;
});
