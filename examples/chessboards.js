// Pictures of a chessboard, as a known camera with a wide lens would take them. They stand in for photographs.
import { Mat } from 'fusecv';
import { rodrigues } from 'fusecv/linalg';

/** The focal length as a share of the width, and how strongly the lens bends. */
const [FOCAL, BEND] = [0.72, 0.4];

/** A rotation vector, and where the board's middle is, in lengths of the board. */
export const POSES = [
  [0.15, -0.2, 0.05, 0.04, 0.02, 0.9],
  [-0.5, 0.1, -0.2, 0.2, 0.18, 1.15],
  [0.1, 0.55, 0.3, 0.3, -0.15, 1.25],
  [0.5, 0.3, -0.1, -0.3, -0.2, 1.15],
  [-0.3, -0.5, 0.2, -0.3, 0.2, 1.2],
  [0.4, -0.2, 1.4, 0.3, 0.05, 1.35],
];

const dot = (a, [x, y, z]) => a[0] * x + a[1] * y + a[2] * z;
/** From 0 to 1, within about a pixel of where `distance` is 0. */
const step = (distance) => 0.5 + (0.5 * distance) / Math.sqrt(distance * distance + 0.3);
/** 1 or -1 for each square, which is `pixels` wide. The outermost go on for ever. */
function stripe(place, half, pixels) {
  const square = Math.min(Math.max(place + half, 0.5), 2 * half - 0.5);
  return 2 * step((pixels * Math.sin(Math.PI * square)) / Math.PI) - 1;
}

/** One channel of bytes. `pattern` counts the inner corners. */
export function renderBoard({ width, height }, pattern, pose) {
  const rotation = rodrigues(pose.slice(0, 3)).data;
  const [across, down, normal] = [0, 1, 2].map((axis) => [0, 3, 6].map((row) => rotation[row + axis]));
  const middle = pose.slice(3).map((each) => each * (Math.max(pattern.width, pattern.height) + 1));
  const [startU, startV, reach] = [across, down, normal].map((axis) => dot(axis, middle));
  const [halfU, halfV] = [(pattern.width + 1) / 2, (pattern.height + 1) / 2];
  const image = new Mat({ width, height, depth: 'u8', channels: 1 });
  const ray = [0, 0, 1];
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const right = (x - width / 2) / (FOCAL * width);
      const below = (y - height / 2) / (FOCAL * width);
      const squared = right * right + below * below;
      ray[0] = right * (1 + BEND * squared);
      ray[1] = below * (1 + BEND * squared);
      const depth = Math.abs(reach / dot(normal, ray));
      // In squares from the board's middle.
      const u = depth * dot(across, ray) - startU;
      const v = depth * dot(down, ray) - startV;
      const pixels = (FOCAL * width) / depth;
      const inside = pixels * Math.min(halfU - Math.abs(u), halfV - Math.abs(v));
      const ink = (step(inside) * (1 + stripe(u, halfU, pixels) * stripe(v, halfV, pixels))) / 2;
      const paper = step(inside + 0.6 * pixels);
      image.data[y * width + x] = Math.round((110 + paper * (125 - 205 * ink)) * (1 - 0.3 * squared));
    }
  }
  return image;
}
