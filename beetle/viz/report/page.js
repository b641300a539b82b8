"use strict";

const AXIS = { gridcolor: "#e8ebee", zerolinecolor: "#c9cfd6", automargin: true };
const TEMPLATE = {
  layout: {
    colorway: ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000", "#999"],
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2128" },
    margin: { l: 70, r: 20, t: 40, b: 45 },
    xaxis: { ...AXIS, ticklabelstandoff: 6 },
    yaxis: AXIS,
  },
};
const SAVE = { name: "svg", title: "Save as SVG, with a legend", click: saveSvg };
const timePlots = [];
let zooming = false;

function download(url, name) {
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
}

// The plot as it is zoomed, and with a legend below it that names each kind of curve once.
function asSvg(div) {
  const named = new Set();
  const data = div.data.map((trace) => {
    const showlegend = Boolean(trace.name) && !named.has(trace.name);
    named.add(trace.name);
    return div._fullLayout.showlegend ? trace : { ...trace, showlegend };
  });
  const layout = { ...div.layout };
  let { width, height } = div._fullLayout;
  if (!div._fullLayout.showlegend) {
    [width, height] = [Math.max(width, 480), Math.max(height, 280) + 20 * named.size];
    layout.showlegend = true;
    layout.legend = { yref: "container", y: 0, yanchor: "bottom", x: 0 };
  }
  return Plotly.toImage({ data, layout }, { format: "svg", width, height });
}

async function saveSvg(div) {
  const title = div.querySelector(".annotation-text, .gtitle")?.textContent ?? document.title;
  download(await asSvg(div), `${title.replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_|_$/g, "")}.svg`);
}

// What shows these times, with y fitted to the curves there. The limits count only in the whole.
function zoomed(div, [from, to], whole) {
  const change = { "xaxis.range": [from, to] };
  if (!div.layout.meta.fits) return change;
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y, name } of whole ? [] : div.data) {
    y.forEach((value, i) => {
      const seen = (x[i + 1] ?? x[i]) >= from && (x[i - 1] ?? x[i]) <= to;
      if (seen && value !== null && name !== "limit") [low, high] = [Math.min(low, value), Math.max(high, value)];
    });
  }
  const pad = 0.06 * (high - low) || 1;
  return { ...change, ...(low <= high ? { "yaxis.range": [low - pad, high + pad] } : { "yaxis.autorange": true }) };
}

async function zoomTogether(source, change) {
  if (zooming || !Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
  zooming = true;
  const { span } = source.layout.meta;
  const range = change["xaxis.autorange"] ? span : [...source.layout.xaxis.range];
  const whole = range[0] <= span[0] && range[1] >= span[1];
  await Promise.all(timePlots.map((div) => Plotly.relayout(div, zoomed(div, range, whole))));
  zooming = false;
}

async function drawPlot(figure) {
  const div = figure.firstElementChild;
  const { data, layout, frames } = JSON.parse(figure.lastElementChild.textContent);
  // A report is private: no button may send its data to a server.
  const config = { responsive: true, displaylogo: false, showSendToCloud: false };
  const save = { ...SAVE, icon: Plotly.Icons.disk };
  if (figure.parentElement.className === "small") config.modeBarButtons = [["autoScale2d", save]];
  else config.modeBarButtonsToAdd = [save];
  await Plotly.newPlot(div, { data, layout: { template: TEMPLATE, ...layout }, frames, config });
  if (figure.className === "time") {
    timePlots.push(div);
    div.on("plotly_relayout", (change) => zoomTogether(div, change));
    document.querySelector("figure.flight")?.player.cursor.add(div);
  }
}

// Plots are not drawn again for paper. So the page keeps its width, and is scaled down to fit.
addEventListener("beforeprint", () => {
  const main = document.querySelector("main");
  const width = Math.max(main.clientWidth, ...[...document.querySelectorAll("figure")].map((one) => one.scrollWidth));
  main.style.setProperty("--width", `${width}px`);
  main.style.setProperty("--zoom", Math.min(700 / width, 1));
  document.querySelector("figure.flight")?.player.viewport?.freeze();
});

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
