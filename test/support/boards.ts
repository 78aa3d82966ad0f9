// Chessboards whose corners are known, for any platform.
import { Rng } from '../../src/core/rng.js';
import { paint } from './scenes.js';

export interface Shot {
  size?: readonly [width: number, height: number];
  pattern?: { width: number; height: number };
  /** Pixels, at the board's middle. */
  square?: number;
  /** Degrees, clockwise. */
  turn?: number;
  /** By how much the depth grows from one column, and from one row, to the next. */
  lean?: readonly [number, number];
  /** Shortens the board's columns. */
  squash?: number;
  /** Of the board's middle from the image's. */
  shift?: readonly [number, number];
  /** The strength of a fisheye lens, in radians for each pixel. */
  bend?: number;
  levels?: readonly [dark: number, light: number];
  /** The widths of the outer squares and of the light margin, in squares. */
  rim?: readonly [number, number];
  behind?: (x: number, y: number) => number;
  /** The deviation of the noise. */
  noise?: number;
  /** Along each side of a pixel. */
  samples?: number;
}

export const PATTERN = { width: 5, height: 4 };

/** The square before the first corner is dark. */
export function shoot(shot: Shot = {}) {
  const { size = [160, 140], pattern = PATTERN, square = 16, turn = 0, lean = [0, 0], squash = 1 } = shot;
  const { shift = [0.3, -0.2], bend = 0, levels = [30, 220], rim = [1, 0.6], noise = 0, samples = 3 } = shot;
  const { behind = () => (levels[0] + levels[1]) / 2 } = shot;
  const [cos, sin] = [Math.cos((turn * Math.PI) / 180), Math.sin((turn * Math.PI) / 180)];
  const [centreX, centreY] = size.map((side, axis) => side / 2 + shift[axis]);
  const [halfU, halfV] = [(pattern.width - 1) / 2, (pattern.height - 1) / 2];
  const stretch = (x: number, y: number, by: (angle: number) => number) => {
    const angle = bend && bend * Math.hypot(x, y);
    return angle ? by(Math.min(angle, 1.5)) / angle : 1;
  };

  const corners = Array.from({ length: pattern.width * pattern.height }, (_, at) => {
    const [u, v] = [(at % pattern.width) - halfU, Math.floor(at / pattern.width) - halfV];
    const scale = square / (1 + lean[0] * u + lean[1] * v);
    const [x, y] = [scale * (cos * u - sin * v * squash), scale * (sin * u + cos * v * squash)];
    return { x: centreX + x * stretch(x, y, Math.atan), y: centreY + y * stretch(x, y, Math.atan) };
  });

  function levelAt(x: number, y: number) {
    const scale = stretch(x - centreX, y - centreY, Math.tan) / square;
    const a = scale * (cos * (x - centreX) + sin * (y - centreY));
    const b = (scale * (cos * (y - centreY) - sin * (x - centreX))) / squash;
    const nearness = 1 - lean[0] * a - lean[1] * b;
    const beyond = Math.max(Math.abs(a / nearness) - halfU, Math.abs(b / nearness) - halfV);
    if (nearness <= 0 || beyond > rim[0] + rim[1]) return behind(x, y);
    return levels[beyond > rim[0] ? 1 : (Math.floor(a / nearness + halfU) + Math.floor(b / nearness + halfV)) & 1];
  }

  const rng = Rng.seeded(7);
  const image = paint(size[0], size[1], (x, y) => {
    // On a slanted grid, no two samples share a row or a column.
    const count = samples * samples;
    let sum = 0;
    for (let at = 0; at < count; at++)
      sum += levelAt(
        x + (at + 0.5) / count - 0.5,
        y + ((at % samples) * samples + Math.floor(at / samples) + 0.5) / count - 0.5,
      );
    return sum / count + (noise && noise * 2 * (rng.real() + rng.real() + rng.real() - 1.5));
  });
  return { image, corners, pattern };
}
