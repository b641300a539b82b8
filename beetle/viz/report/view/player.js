"use strict";
// The controls of the 3D view, and the one time that it shares with the plots.

class Player {
  constructor(figure, { flights, parts, ink, phases, framing, start }) {
    Object.assign(this, { figure, phases, playing: null });
    this.find = (selector) => figure.querySelector(selector);
    const shown = new Set();
    this.actors = flights.map((flight) => new Actor(flight, parts, ink, flights.length > 1, shown));
    this.cursor = new Cursor((time) => this.seek(time));
    this.first = Math.min(...flights.map(({ time }) => time[0]));
    this.last = Math.max(...flights.map(({ time }) => time.at(-1)));
    this.slider = Object.assign(this.find(".slider input"), { min: this.first.toFixed(2), max: this.last.toFixed(2) });
    this.#describe(flights);
    this.seek(start);
    try {
      this.viewport = new Viewport(this.find(".viewport"), this.actors, framing);
    } catch (error) {
      const excuse = this.find(".viewport").appendChild(document.createElement("p"));
      excuse.textContent = `The 3D view needs WebGL. ${error.message} "beetle video" makes a film without it.`;
    }
    this.#connect(ink);
    this.#dock();
  }

  seek(time) {
    this.now = Math.min(Math.max(time, this.first), this.last);
    this.slider.value = this.now;
    this.find("output").value = `${this.now.toFixed(2)} s`;
    this.actors.forEach((actor, index) => {
      const { phase, error, force, torque } = actor.show(this.now);
      const words = [this.phases[phase].replace("_", " ")];
      if (error !== null) words.push(`${(1000 * error).toFixed(0)} mm off`);
      if (force >= 0.5 || torque >= 0.1) words.push(`${force.toFixed(1)} N, ${torque.toFixed(2)} N·m`);
      this.readouts[index].data = words.join(" · ");
    });
    this.cursor.show(this.now);
    this.viewport?.redraw();
  }

  play(playing) {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    this.find("[name=play]").textContent = playing ? "Pause" : "Play";
    if (!playing) return;
    if (this.now >= this.last - 0.01) this.seek(this.first);
    let before = performance.now();
    const step = () => {
      const clock = performance.now();
      const passed = Math.min((clock - before) / 1000, 1); // a hidden tab does not play on
      before = clock;
      this.seek(this.now + passed * this.find("select").value);
      if (this.now < this.last) this.playing = requestAnimationFrame(step);
      else this.play(false);
    };
    this.playing = requestAnimationFrame(step);
  }

  #describe(flights) {
    const among = flights.length > 1;
    this.readouts = flights.map(({ label, colour }) => {
      const item = this.find(".readout").appendChild(document.createElement("li"));
      if (among) {
        const name = item.appendChild(document.createElement("b"));
        name.textContent = `${label} `;
        name.style.color = colour;
      }
      return item.appendChild(new Text());
    });
    for (const { label, note, estimated } of flights) {
      const estimate = estimated && "the log has no truth, so the robot and the contact are as estimated";
      const text = [estimate, note].filter(Boolean).join("; ");
      if (text) this.find("figcaption").append(` ${among ? label : "Note"}: ${text}.`);
    }
  }

  #connect(ink) {
    const on = (selector, event, act) => this.find(selector).addEventListener(event, act);
    on(".slider input", "input", () => this.seek(this.slider.valueAsNumber));
    on("[name=play]", "click", () => this.play(this.playing === null));
    on("[name=follow]", "click", ({ target }) => {
      const following = target.getAttribute("aria-pressed") !== "true";
      target.setAttribute("aria-pressed", following);
      this.viewport?.follow(following);
    });
    on("[name=picture]", "click", () => this.viewport && download(this.viewport.picture(), `flight_${this.now.toFixed(2)}s.png`));
    on("[name=enlarge]", "click", () =>
      document.fullscreenElement ? document.exitFullscreen() : this.find(".player").requestFullscreen(),
    );
    for (const [name, colour] of Object.entries(ink)) {
      const box = this.find(`[name=${name}]`);
      const plain = this.actors.length > 1 && name !== "contact";
      box.style.accentColor = plain ? "#777" : colour;
      const apply = () => {
        for (const actor of this.actors) actor.layers[name].visible = box.checked;
        this.viewport?.redraw();
      };
      box.addEventListener("change", apply);
      apply(); // a browser may restore the box's state with the page
    }
  }

  #dock() {
    let closed = false;
    const update = () => {
      const away = this.figure.getBoundingClientRect().bottom < 120;
      const last = [...document.querySelectorAll("figure.time")].at(-1);
      const plotsInSight = last?.getBoundingClientRect().bottom > 120;
      closed &&= away;
      this.find(".player").classList.toggle("docked", away && plotsInSight && !closed);
    };
    addEventListener("scroll", update, { passive: true });
    this.find("[name=close]").addEventListener("click", () => {
      closed = true;
      update();
    });
  }
}
