// Writes small TrueType fonts whose glyphs have areas that are known.

/** Each contour is x, y, and whether the point is on the curve. An em has 1000 units. */
export interface Glyph {
  advance: number;
  contours: number[][][];
}

const words = (...values: number[]) => values.flatMap((value) => [(value >> 8) & 255, value & 255]);
const longs = (...values: number[]) => values.flatMap((value) => words(value >> 16, value));
const zeros = (count: number) => Array(count).fill(0);
const ascii = (text: string) => Array.from(text, (each) => each.charCodeAt(0));

export const box = (left: number, bottom: number, right: number, top: number) => [
  [left, bottom, 1],
  [left, top, 1],
  [right, top, 1],
  [right, bottom, 1],
];

function glyphBytes({ contours }: Glyph): number[] {
  if (contours.length === 0) return [];
  const points = contours.flat();
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const ends = contours.map((_, at) => contours.slice(0, at + 1).flat().length - 1);
  return [
    ...words(contours.length, Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys), ...ends, 0),
    ...points.map((point) => point[2]),
    ...[xs, ys].flatMap((values) => words(...values.map((value, at) => value - (values[at - 1] ?? 0)))),
  ];
}

/** Its ascent is 800, and its descent 200. A missing character is a bar, 100 by 100. `start` is where it will lie in its file. */
export function fontFile(glyphs: Record<string, Glyph>, { name = 'Test', kerning = {}, start = 0 } = {}): Uint8Array {
  const keys = Object.keys(glyphs).sort((a, b) => a.codePointAt(0)! - b.codePointAt(0)!);
  const all = [{ advance: 100, contours: [box(0, 0, 100, 100)] }, ...keys.map((key) => glyphs[key])];
  const bodies = all.map(glyphBytes);
  const groups = keys.flatMap((key, at) => longs(key.codePointAt(0)!, key.codePointAt(0)!, at + 1));
  const pairs = Object.entries<number>(kerning).flatMap(([pair, shift]) =>
    words(...Array.from(pair, (each) => keys.indexOf(each) + 1), shift),
  );
  const tables = Object.entries({
    'OS/2': [...words(0, 500, 400, 5), ...zeros(54), ...words(64, 32, 0xffff, 800, -200, 0, 800, 200)],
    cmap: [...words(0, 1, 3, 10), ...longs(12, 12 << 16, 16 + groups.length, 0, keys.length), ...groups],
    glyf: bodies.flat(),
    head: [...longs(1 << 16, 0, 0, 0x5f0f3cf5), ...words(0, 1000), ...zeros(30), ...words(1, 0)],
    hhea: [...words(1, 0, 800, -200), ...zeros(26), ...words(all.length)],
    hmtx: all.flatMap(({ advance, contours }) => words(advance, Math.min(advance, ...contours.flat().map(([x]) => x)))),
    kern: [...words(0, 1, 0, 14 + pairs.length, 1, pairs.length / 6, 0, 0, 0), ...pairs],
    loca: longs(0, ...bodies.map((_, at) => bodies.slice(0, at + 1).flat().length)),
    maxp: [...words(1, 0, all.length), ...zeros(26)],
    name: words(0, 1, 18, 3, 1, 0x409, 6, 2 * name.length, 0, ...ascii(name)),
    post: [...words(3), ...zeros(30)],
  });
  let offset = start + 12 + 16 * tables.length;
  const padded = (bytes: number[]) => [...bytes, ...zeros(-bytes.length & 3)];
  const directory = tables.flatMap(([tag, bytes]) => {
    const entry = [...ascii(tag), ...longs(0, offset, bytes.length)];
    offset += padded(bytes).length;
    return entry;
  });
  return Uint8Array.from([
    ...words(1, 0, tables.length, 0, 0, 0),
    ...directory,
    ...tables.flatMap(([, bytes]) => padded(bytes)),
  ]);
}

export function collectionFile(fonts: Record<string, Record<string, Glyph>>): Uint8Array {
  const [starts, bytes]: number[][] = [[], []];
  for (const [name, glyphs] of Object.entries(fonts)) {
    starts.push(12 + 4 * Object.keys(fonts).length + bytes.length);
    bytes.push(...fontFile(glyphs, { name, start: starts.at(-1) }));
  }
  return Uint8Array.from([...ascii('ttcf'), ...longs(1 << 16, starts.length, ...starts), ...bytes]);
}
