"use strict";
// The view's time as a line in every plot against time. A click in a plot moves it.

class Cursor {
  constructor(seek) {
    Object.assign(this, { seek, now: 0, marks: [] });
  }

  // The lines lie over the plot: plotly would take too long to draw its own while the flight plays.
  add(plot) {
    const names = Object.keys(plot.layout).filter((key) => key.startsWith("xaxis"));
    const marks = names.map((name) => {
      const element = plot.parentElement.appendChild(document.createElement("div"));
      element.className = "cursor";
      const axes = () => [name, name.replace("x", "y")].map((key) => plot._fullLayout[key]);
      return { element, axes };
    });
    this.marks.push(...marks);
    plot.on("plotly_afterplot", () => this.show(this.now, marks));
    plot.addEventListener("pointerdown", (down) => {
      // plotly covers the page while a button is held, so the plot gets no click.
      const released = (up) => {
        if (Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4) this.#click(plot, marks, down);
      };
      if (down.button === 0) addEventListener("pointerup", released, { once: true, capture: true });
    });
    this.show(this.now, marks);
  }

  show(now, marks = this.marks) {
    this.now = now;
    for (const { element, axes } of marks) {
      const [x, y] = axes();
      const along = x.l2p(now);
      element.hidden = !(along >= 0 && along <= x._length);
      element.style.cssText = `top:${y._offset}px;height:${y._length}px;translate:${x._offset + along}px`;
    }
  }

  #click(plot, marks, { clientX, clientY }) {
    const box = plot.getBoundingClientRect();
    for (const [x, y] of marks.map((mark) => mark.axes())) {
      const [along, down] = [clientX - box.left - x._offset, clientY - box.top - y._offset];
      if (along >= 0 && along <= x._length && down >= 0 && down <= y._length) this.seek(x.p2l(along));
    }
  }
}
