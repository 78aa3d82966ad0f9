// The colour sample: a page and some sweets on a table. It has edges, text, a quadrilateral and plain hues.
import { fillShape, newTable, withShadow, withStops } from './canvas.js';

const LINES = [
  'One loop reads each pixel once,',
  'and no image lies between two ops.',
  '',
  'The quick brown fox jumps over',
  'the lazy dataflow graph.',
];

/** The x, y and hue of each. None touches another, or the page. */
const SWEETS = [
  [690, 92, 355],
  [800, 70, 48],
  [884, 150, 210],
  [762, 186, 130],
  [668, 262, 210],
  [860, 282, 355],
  [756, 336, 285],
  [884, 408, 130],
  [690, 440, 48],
  [790, 490, 210],
  [880, 536, 24],
  [62, 84, 130],
];

function drawLandscape(context, width, height) {
  const hill = (top, left, right) => () => {
    context.moveTo(0, height);
    context.lineTo(0, left);
    context.bezierCurveTo(width / 3, top, width / 2, height, width, right);
    context.lineTo(width, height);
  };
  const sky = withStops(context.createLinearGradient(0, 0, 0, height), '#2f7fd6', '#a9d3f0', '#ffd9a0');
  fillShape(context, sky, () => context.rect(0, 0, width, height));
  fillShape(context, '#ffb52e', () => context.arc(0.74 * width, 0.36 * height, 24, 0, 2 * Math.PI));
  fillShape(context, '#5c9e58', hill(10, 0.62 * height, 0.5 * height));
  fillShape(context, '#2c6e49', hill(0.5 * height, 0.85 * height, 0.72 * height));
}

function drawPage(context) {
  const [width, height] = [390, 480];
  context.save();
  context.transform(0.99, -0.12, 0.15, 0.98, 130, 88);
  const paper = withStops(context.createLinearGradient(0, 0, width, height), '#fbf8f0', '#dcd7ca');
  withShadow(context, () => fillShape(context, paper, () => context.rect(0, 0, width, height)));
  context.translate(34, 0);
  Object.assign(context, { fillStyle: '#1d2433', font: 'bold 36px Georgia, serif' });
  context.fillText('Field notes', 0, 68);
  context.font = '18px Georgia, serif';
  LINES.forEach((line, index) => context.fillText(line, 0, 326 + 27 * index, width - 68));
  context.translate(0, 94);
  drawLandscape(context, width - 68, 190);
  context.restore();
}

function drawSweet(context, [x, y, hue]) {
  const shades = [72, 54, 42].map((lightness) => `hsl(${hue} 85% ${lightness}%)`);
  const coat = withStops(context.createRadialGradient(x - 10, y - 12, 2, x, y, 34), ...shades);
  withShadow(context, () => fillShape(context, coat, () => context.arc(x, y, 34, 0, 2 * Math.PI)));
  fillShape(context, '#ffffff99', () => context.ellipse(x - 12, y - 15, 8, 4.5, -0.6, 0, 2 * Math.PI));
}

export function drawStillLife() {
  const context = newTable();
  drawPage(context);
  for (const sweet of SWEETS) drawSweet(context, sweet);
  return context.canvas;
}
