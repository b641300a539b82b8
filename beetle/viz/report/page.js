"use strict";

const AXIS = { gridcolor: "#e8ebee", zerolinecolor: "#c9cfd6", automargin: true };
const TEMPLATE = {
  layout: {
    colorway: ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000", "#999"],
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2128" },
    margin: { l: 70, r: 20, t: 40, b: 45 },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
// A report is private: no button may send its data to a server.
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false };

const timePlots = [];
let zooming = false;

async function zoomTogether(source) {
  if (zooming) return;
  zooming = true;
  const range = source.layout.xaxis.range;
  const others = timePlots.filter((div) => div !== source);
  await Promise.all(others.map((div) => Plotly.relayout(div, { "xaxis.range": [...range] })));
  zooming = false;
}

async function drawPlot(figure) {
  const div = figure.firstElementChild;
  const { data, layout, frames } = JSON.parse(figure.lastElementChild.textContent);
  await Plotly.newPlot(div, { data, layout: { template: TEMPLATE, ...layout }, frames, config: CONFIG });
  if (figure.className === "time") {
    timePlots.push(div);
    div.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis"))) zoomTogether(div);
    });
    document.querySelector("figure.flight")?.player.cursor.add(div);
  }
}

async function drawFlight(figure) {
  figure.player = new Player(figure, JSON.parse(await unpack(figure.lastElementChild)));
}

function unpack(element) {
  const text = atob(element.textContent);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).text();
}

async function runLibraries() {
  for (const packed of document.querySelectorAll("script.library")) {
    const script = document.createElement("script");
    script.textContent = await unpack(packed);
    packed.replaceWith(script);
  }
}

(async () => {
  const libraries = runLibraries();
  for (const figure of document.querySelectorAll("figure")) {
    try {
      await libraries;
      await (figure.className === "flight" ? drawFlight : drawPlot)(figure);
    } catch (error) {
      figure.className = "broken";
      figure.textContent = `This plot could not be drawn: ${error}`;
    }
    await new Promise((resume) => setTimeout(resume)); // the verdict shows while plots are drawn
  }
  document.body.dataset.drawn = "yes";
})();
