// A sample for counting: fourteen coins on a table.
import { fillShape, newTable, withShadow, withStops } from './canvas.js';

const RADIUS = 48;

/** The x and y of each. The first two touch, and so do the next three. */
const PLACES =
  '140,130 230,158 690,420 782,396 806,487 430,90 620,130 840,120 110,340 310,330 490,270 720,260 200,500 470,470';

export function drawCoins() {
  const context = newTable();
  PLACES.split(' ').forEach((place, index) => {
    const [x, y] = place.split(',').map(Number);
    const [light, dark] = index % 3 ? ['#f7dc84', '#d1a43c'] : ['#eef1f5', '#aab1bb'];
    const sheen = (...shades) =>
      withStops(context.createLinearGradient(x - RADIUS, y - RADIUS, x + RADIUS, y + RADIUS), ...shades);
    const disc = (radius) => () => context.arc(x, y, radius, 0, 2 * Math.PI);
    withShadow(context, () => fillShape(context, sheen(light, dark), disc(RADIUS)));
    fillShape(context, sheen(dark, light), disc(RADIUS - 7));
  });
  return context.canvas;
}
