// What the samples are drawn with.
const [WIDTH, HEIGHT] = [960, 600];

export const newCanvas = (width, height) =>
  new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true });

function seededRandom() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

export function fillShape(context, style, trace) {
  context.fillStyle = style;
  context.beginPath();
  trace();
  context.fill();
}

export function withStops(gradient, ...colours) {
  colours.forEach((colour, index) => gradient.addColorStop(index / (colours.length - 1), colour));
  return gradient;
}

export function withShadow(context, draw) {
  context.save();
  Object.assign(context, { shadowColor: '#0009', shadowBlur: 12, shadowOffsetX: 4, shadowOffsetY: 6 });
  draw();
  context.restore();
}

/** The context of a new canvas that shows a wooden table. */
export function newTable() {
  const context = newCanvas(WIDTH, HEIGHT);
  const random = seededRandom();
  context.fillStyle = withStops(context.createLinearGradient(0, 0, WIDTH, HEIGHT), '#553826', '#33211a');
  context.fillRect(0, 0, WIDTH, HEIGHT);
  for (let grain = 0; grain < 160; grain++) {
    const y = random() * HEIGHT;
    const near = () => y + 30 * (random() - 0.5);
    Object.assign(context, { strokeStyle: grain % 2 ? '#0000001a' : '#ffc8900b', lineWidth: 1 + 3 * random() });
    context.beginPath();
    context.moveTo(0, y);
    context.bezierCurveTo(WIDTH / 3, near(), (2 * WIDTH) / 3, near(), WIDTH, near());
    context.stroke();
  }
  return context;
}
