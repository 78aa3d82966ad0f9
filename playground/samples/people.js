// A sample with faces.
import { fillShape, newCanvas, withStops } from './canvas.js';

const [WIDTH, HEIGHT] = [960, 600];

const PEOPLE = [
  { x: 230, y: 250, skin: '#f0c3a0', hair: '#8a4a1f', shirt: '#2a7f62' },
  { x: 480, y: 210, skin: '#8d5a3a', hair: '#17120f', shirt: '#e0a82e' },
  { x: 730, y: 260, skin: '#d9a273', hair: '#3b3b44', shirt: '#5a4fb5' },
];

/** What a detector would find. */
export const FACES = PEOPLE.map(({ x, y }) => ({ x: x - 80, y: y - 100, width: 160, height: 200 }));

function drawPerson(context, { x, y, skin, hair, shirt }) {
  const oval = (colour, right, down, across, along, turn = 2 * Math.PI) =>
    fillShape(context, colour, () => context.ellipse(x + right, y + down, across, along, 0, 0, turn));
  oval(shirt, 0, 330, 135, 225);
  oval(skin, 0, 85, 28, 48);
  oval(hair, 0, -18, 76, 80);
  oval(skin, 0, 12, 64, 76);
  for (const side of [-26, 26]) {
    oval(hair, side, -20, 15, 3);
    oval('#fff', side, 0, 13, 9);
    oval('#222', side, 0, 6, 6);
  }
  oval('#0002', 0, 26, 9, 6);
  oval('#9c2f35', 0, 46, 24, 16, Math.PI);
}

export function drawPeople() {
  const context = newCanvas(WIDTH, HEIGHT);
  const wall = withStops(context.createLinearGradient(0, 0, 0, HEIGHT), '#b9d7ea', '#eef3e6');
  fillShape(context, wall, () => context.rect(0, 0, WIDTH, HEIGHT));
  for (const person of PEOPLE) drawPerson(context, person);
  return context.canvas;
}
