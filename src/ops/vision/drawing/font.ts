// A stroke font for ASCII.
import { cached, times } from '../../../core/collections.js';
import type { Point } from '../../../core/desc.js';

const BOWL = '~34040c6c6434';
const RING = '~40000c8c8040';
const ARCH = '~07046467 676c';

/**
 * Strokes are parted by spaces, and each point is a column and a row in base 36. Capitals run from row 0 to the baseline at 12,
 * small letters start at 4, and tails end at 16. After `~`, the inner points are those that a curve bends towards.
 */
// prettier-ignore
const GLYPHS: Readonly<Record<string, string>> = {
  A: '0c408c 1878', B: '40000c4c ~40707646 0646 ~46868c4c', C: '~8270000c7c8a', D: '30000c3c ~30808c3c', E: '70000c7c 0656',
  F: '70000c 0656', G: '~8270000c8c87 8757', H: '000c 808c 0686', I: '0040 202c 0c4c', J: '6068 ~686c0c09', K: '000c 7007 258c',
  L: '000c7c', M: '0c005ca0ac', N: '0c008c80', O: RING, P: '0c0040 ~40808747 4707', Q: `${RING} 599d`,
  R: '0c0040 ~40808646 4606 468c', S: '~82700005878c1c0a', T: '0080 404c', U: '0007 ~070c8c87 8780', V: '004c80',
  W: '003c629cc0', X: '008c 800c', Y: '004680 464c', Z: '00800c8c',
  a: `${BOWL} 646c`, b: `${BOWL} 000c`, c: '~6554040c5c6b', d: `${BOWL} 606c`, e: '0868 ~6864040c5c6b', f: '~502023 232c 0454',
  g: `${BOWL} 646d ~6d6g1g0f`, h: `000c ${ARCH}`, i: '040c 0001', j: '343e ~3e3g0g 3031', k: '000c 5409 276c', l: '000c',
  m: '040c ~07045457 575c ~5754a4a7 a7ac', n: `040c ${ARCH}`, o: BOWL, p: `${BOWL} 040g`, q: `${BOWL} 646g`, r: '040c ~080444',
  s: '~65540407696c1c0b', t: '212a ~2a2c5c 0454', u: '0409 ~090c6c69 646c', v: '043c64', w: '042c558ca4', x: '046c 640c',
  y: '043c 643c1g0g', z: '04640c6c',
  0: '~30000c6c6030', 1: '03303c 0c6c', 2: '~021060650c 0c6c', 3: '~0110606626 ~26666c1c0b', 4: '5c500979', 5: '601005 ~05646c1c0b',
  6: '~500008 ~0805656c0c08', 7: '00602c', 8: '~300005656030 ~35050c6c6535', 9: '~1c6c64 ~646707006064',
  '!': '0008 0b0c', '"': '0003 3033', '#': '301c 705c 0484 0888', $: '~62510105676b1b0a 303d',
  '%': '900c ~200004444020 ~78585c9c9878', '&': '~8c14105054070c6c87', "'": '0003', '(': '~30030b3e', ')': '~00333b0e',
  '*': '3036 0165 6105', '+': '434b 0787', ',': '1b1c0e', '-': '0767', '.': '0b0c', '/': '600e', ':': '0405 0b0c',
  ';': '1415 1b1c0e', '<': '73077b', '=': '0575 0979', '>': '03770b', '?': '~021060653638 3b3c',
  '@': '~543439797454 ~7479aaa6a0000c8c', '[': '30000e3e', '\\': '006e', ']': '00303e0e', '^': '043064', _: '0e8e', '`': '0022',
  '{': '~40202707 ~07272e4e', '|': '000e', '}': '~00202747 ~47272e0e', '~': '~08246a86',
};
const [BASELINE, GAP, SPACE, LINE] = [12, 3, 4, 20];
const CHORDS = 4;

/** In heights of a capital, how far tails reach below a baseline, and how far the next one is. */
export const DESCENT = 4 / BASELINE;
export const SPACING = LINE / BASELINE;

const mix = (a: Point, b: Point, share: number): Point => ({
  x: a.x + (b.x - a.x) * share,
  y: a.y + (b.y - a.y) * share,
});

/** A quadratic spline from the first point to the last. */
function curveThrough(points: readonly Point[]): Point[] {
  const bends = points.slice(1, -1).flatMap((control, at, inner) => {
    const from = at === 0 ? points[0] : mix(points[at], control, 0.5);
    const to = at === inner.length - 1 ? points[at + 2] : mix(control, points[at + 2], 0.5);
    return times(CHORDS, (step) =>
      mix(mix(from, control, (step + 1) / CHORDS), mix(control, to, (step + 1) / CHORDS), (step + 1) / CHORDS),
    );
  });
  return [points[0], ...bends];
}

interface Glyph {
  readonly strokes: Point[][];
  readonly width: number;
}

const parsed = new Map<string, Glyph>();

function glyphOf(character: string): Glyph {
  const source = character in GLYPHS ? GLYPHS[character] : /\s/.test(character) ? '' : GLYPHS['?'];
  return cached(parsed, source, () => {
    const strokes = (source.match(/\S+/g) ?? []).map((text) => {
      const points = (text.match(/\w\w/g) ?? []).map((pair) => ({
        x: parseInt(pair[0], 36),
        y: parseInt(pair[1], 36),
      }));
      return text.startsWith('~') ? curveThrough(points) : points;
    });
    return { strokes, width: source === '' ? SPACE : Math.max(...strokes.flat().map(({ x }) => x)) };
  });
}

/** In heights of a capital. */
export function widthOf(line: string): number {
  let pen = 0;
  for (const character of line) pen += glyphOf(character).width + GAP;
  return Math.max(pen - GAP, 0) / BASELINE;
}

/** The strokes of some lines of text. */
export function strokesOf(text: string, at: Point, height: number): Point[][] {
  const scale = height / BASELINE;
  return text.split(/\r?\n/).flatMap((line, row) => {
    let pen = 0;
    return Array.from(line, glyphOf).flatMap(({ strokes, width }) => {
      const left = pen;
      pen += GAP + width;
      return strokes.map((points) =>
        points.map(({ x, y }) => ({ x: at.x + (left + x) * scale, y: at.y + (row * LINE + y - BASELINE) * scale })),
      );
    });
  });
}
