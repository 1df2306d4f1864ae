// Axes, lines and shaded triangles on a canvas.

const INK = "#1a1a1a";
const DENSITY = 2; // Canvas pixels for each pixel of the page.

function ticks([low, high], room) {
  const rough = (high - low) / Math.max(2, room);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-6);
  const count = Math.floor(high / step + 1e-6) - first + 1;
  return Array.from({ length: Math.min(count, 50) }, (_, k) => (first + k) * step);
}

function numeral(value, digits = 8) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const text = size && (size < 1e-4 || size >= 1e9) ? rounded.toExponential() : String(rounded);
  return text.replace(/^-/, "−");
}

class Chart {
  // The box is the plotting area, in pixels of the page.
  constructor(canvas, width, height, box) {
    Object.assign(canvas, { width: width * DENSITY, height: height * DENSITY });
    canvas.style.width = `${width}px`;
    this.pen = canvas.getContext("2d");
    this.pen.scale(DENSITY, DENSITY);
    this.pen.font = "13px system-ui, sans-serif";
    this.pen.textBaseline = "middle";
    this.pen.lineJoin = "round";
    Object.assign(this, { width, height, box });
  }

  clear(xRange, yRange) {
    const { left, top, width, height } = this.box;
    Object.assign(this, { xRange, yRange });
    this.x = (x) => left + (width * (x - xRange[0])) / (xRange[1] - xRange[0]);
    this.y = (y) => top + (height * (yRange[1] - y)) / (yRange[1] - yRange[0]);
    this.pen.clearRect(0, 0, this.width, this.height);
  }

  text(words, x, y, align = "center", turn = 0) {
    const pen = this.pen;
    pen.save();
    pen.translate(x, y);
    pen.rotate(turn);
    Object.assign(pen, { textAlign: align, fillStyle: INK });
    pen.fillText(words, 0, 0);
    pen.restore();
  }

  note(words) {
    const { left, top, width, height } = this.box;
    this.text(words, left + width / 2, top + height / 2);
  }

  stroke(pixels, colour, width = 1, dash = []) {
    const pen = this.pen;
    pen.beginPath();
    for (const [x, y] of pixels) pen.lineTo(x, y);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dash);
    pen.stroke();
  }

  line(points, ...style) {
    const { left, top, width, height } = this.box;
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(left, top, width, height);
    this.pen.clip();
    this.stroke(points.map(([x, y]) => [this.x(x), this.y(y)]), ...style);
    this.pen.restore();
  }

  axes(xName, yName, grid) {
    const { left, top, width, height } = this.box;
    const [right, bottom] = [left + width, top + height];
    for (const value of ticks(this.xRange, width / 70)) {
      const x = this.x(value);
      this.stroke([[x, grid ? top : bottom], [x, bottom + 4]], grid ? "#e4e4e4" : "#666");
      this.text(numeral(value), x, bottom + 15);
    }
    for (const value of ticks(this.yRange, height / 40)) {
      const y = this.y(value);
      this.stroke([[left - 4, y], [grid ? right : left, y]], grid ? "#e4e4e4" : "#666");
      this.text(numeral(value), left - 8, y, "right");
    }
    this.stroke([[left, top], [left, bottom], [right, bottom]], "#666");
    this.text(xName, left + width / 2, bottom + 36);
    this.text(yName, left - 68, top + height / 2, "center", -Math.PI / 2);
  }

  // Colour the triangles by interpolating `shade`, which runs from -1 to 1, between the vertices.
  surface(points, triangles, shade, palette) {
    const { left, top, width, height } = this.box;
    const image = this.pen.createImageData(width * DENSITY, height * DENSITY);
    const pixels = new Uint32Array(image.data.buffer);
    const xs = shade.map((_, i) => (this.x(points[2 * i]) - left) * DENSITY - 0.5);
    const ys = shade.map((_, i) => (this.y(points[2 * i + 1]) - top) * DENSITY - 0.5);
    const span = (v, a, b, c, size) => [
      Math.max(0, Math.ceil(Math.min(v[a], v[b], v[c]))),
      Math.min(size - 1, Math.floor(Math.max(v[a], v[b], v[c]))),
    ];
    const middle = (palette.length - 1) / 2;
    for (let k = 0; k < triangles.length; k += 3) {
      const [a, b, c] = triangles.subarray(k, k + 3);
      const [ux, uy, vx, vy] = [xs[b] - xs[a], ys[b] - ys[a], xs[c] - xs[a], ys[c] - ys[a]];
      const area = ux * vy - uy * vx;
      const [x0, x1] = span(xs, a, b, c, image.width);
      const [y0, y1] = span(ys, a, b, c, image.height);
      for (let y = y0; y <= y1; y++) {
        for (let x = x0; x <= x1; x++) {
          const u = ((x - xs[a]) * vy - (y - ys[a]) * vx) / area;
          const v = ((y - ys[a]) * ux - (x - xs[a]) * uy) / area;
          if (!(u >= -1e-4 && v >= -1e-4 && u + v <= 1 + 1e-4)) continue;
          const value = (1 - u - v) * shade[a] + u * shade[b] + v * shade[c];
          const index = Math.round(middle * (1 + Math.max(-1, Math.min(1, value))));
          pixels[y * image.width + x] = palette[index];
        }
      }
    }
    this.pen.putImageData(image, left * DENSITY, top * DENSITY);
  }

  // A bar for the shades from -1 to 1, which stand for `below` under and `above` over `middle`.
  colourBar(name, palette, middle, below, above) {
    const { top, height } = this.box;
    const left = this.box.left + this.box.width + 16;
    const y = (offset) => top + (height * (above - offset)) / (above + below);
    const image = this.pen.createImageData(14 * DENSITY, height * DENSITY);
    const pixels = new Uint32Array(image.data.buffer);
    for (let row = 0; row < image.height; row++) {
      const offset = above - ((above + below) * (row + 0.5)) / image.height;
      const shade = offset / (offset > 0 ? above : below);
      const colour = palette[Math.round(((palette.length - 1) * (1 + shade)) / 2)];
      pixels.fill(colour, row * image.width, (row + 1) * image.width);
    }
    this.pen.putImageData(image, left * DENSITY, top * DENSITY);
    for (const value of ticks([middle - below, middle + above], height / 50)) {
      this.text(numeral(value), left + 20, y(value - middle), "left");
    }
    this.text(name, left + 82, top + height / 2, "center", -Math.PI / 2);
  }
}
