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

async function draw(figure) {
  const div = figure.firstElementChild;
  const { data, layout, frames, movers } = JSON.parse(figure.lastElementChild.textContent);
  await Plotly.newPlot(div, { data, layout: { template: TEMPLATE, ...layout }, frames, config: CONFIG });
  if (figure.className === "time") {
    timePlots.push(div);
    div.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis"))) zoomTogether(div);
    });
  }
  if (figure.className === "flight") await addSlider(figure, div, movers);
}

// A rotor's rim and thrust axis, tilted by `angle` about its outward arm.
function rotor([x, y, z], angle, radius) {
  const [ux, uy] = [x / Math.hypot(x, y), y / Math.hypot(x, y)];
  const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
  const rim = Array.from({ length: 21 }, (_, index) => {
    const [a, b] = [Math.cos, Math.sin].map((wave) => radius * wave((index * Math.PI) / 10));
    return [x + a * ux - b * cos * uy, y + a * uy + b * cos * ux, z + b * sin];
  });
  const tip = [x + radius * sin * uy, y - radius * sin * ux, z + radius * cos];
  return [...rim, null, [x, y, z], tip, null];
}

// A mover is a trace that shows `shape` and `rotors`, given in the body frame, at a pose.
function placed({ time, poses, shape, rotors = [], radius }, now) {
  const after = time.findIndex((t) => t >= now - 1e-6);
  const [px, py, pz, w, x, y, z, ...servos] = poses.at(after);
  const discs = rotors.flatMap((centre, index) => rotor(centre, servos[index], radius));
  return [...shape, ...discs].map((point) => {
    if (point === null) return [null, null, null];
    const [a, b, c] = point;
    const [tx, ty, tz] = [2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)];
    return [
      px + a + w * tx + y * tz - z * ty,
      py + b + w * ty + z * tx - x * tz,
      pz + c + w * tz + x * ty - y * tx,
    ];
  });
}

async function addSlider(figure, div, { start, traces }) {
  const bar = document.createElement("div");
  bar.className = "slider";
  bar.innerHTML = '<button>Play</button><input type="range" aria-label="time"><output></output>';
  figure.append(bar);
  const [button, slider, label] = bar.children;
  slider.step = "any";
  slider.min = Math.min(...traces.map((mover) => mover.time[0]));
  slider.max = Math.max(...traces.map((mover) => mover.time.at(-1)));
  slider.value = start;

  function show() {
    const now = slider.valueAsNumber;
    label.value = `${now.toFixed(2)} s`;
    const shapes = traces.map((mover) => placed(mover, now));
    const along = (axis) => shapes.map((shape) => shape.map((point) => point[axis]));
    const indices = traces.map((mover) => mover.trace);
    return Plotly.restyle(div, { x: along(0), y: along(1), z: along(2) }, indices);
  }

  const atEnd = () => slider.valueAsNumber >= Number(slider.max) - 1e-6;
  let playing = false;
  async function play() {
    if (atEnd()) slider.value = slider.min;
    for (let last = performance.now(); playing && !atEnd(); ) {
      await new Promise(requestAnimationFrame);
      const now = performance.now();
      slider.valueAsNumber += (now - last) / 1000;
      last = now;
      await show();
    }
    playing = false;
    button.textContent = "Play";
  }
  slider.addEventListener("input", show);
  button.addEventListener("click", () => {
    playing = !playing;
    button.textContent = playing ? "Pause" : "Play";
    if (playing) play();
  });
  await show();
}

async function unpackLibraries() {
  for (const packed of document.querySelectorAll('script[type="application/gzip"]')) {
    const text = atob(packed.textContent);
    const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
    const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"));
    const script = document.createElement("script");
    script.textContent = await new Response(stream).text();
    packed.replaceWith(script);
  }
}

(async () => {
  const unpacked = unpackLibraries();
  for (const figure of document.querySelectorAll("figure")) {
    try {
      await unpacked;
      await draw(figure);
    } catch (error) {
      figure.className = "broken";
      figure.textContent = `This plot could not be drawn: ${error}`;
    }
    await new Promise((resume) => setTimeout(resume)); // the verdict shows while plots are drawn
  }
  document.body.dataset.drawn = "yes";
})();
