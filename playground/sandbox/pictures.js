// Between the page's pixels and a pipeline's values.
import { convertTo, cvtColor, evaluate, Mat, merge, mixChannels, normalize, split } from '../../src/index.js';

const ON_THE_CPU = { backend: 'wasm' };

/** What white becomes, as in `readImage`. */
const WHITE = { u16: 65535, f32: 1, f64: 1 };

const WITH_CHANNELS = {
  1: (rgba) => cvtColor(rgba, 'gray'),
  2: (rgba) => merge([cvtColor(rgba, 'gray'), split(rgba)[3]]),
  3: (rgba) => cvtColor(rgba, 'rgb'),
  4: (rgba) => rgba,
};

function isOpaque({ data }) {
  for (let at = 3; at < data.length; at += 4) if (data[at] < 255) return false;
  return true;
}

/** `ImageData` in the format that a placeholder asks for. Left open, that is what a file would give. */
export async function frameFor(placeholder, pixels) {
  if (placeholder.kind === 'frame') return pixels;
  const { depth = 'u8', channels = isOpaque(pixels) ? 3 : 4 } = placeholder;
  const bytes = WITH_CHANNELS[channels](pixels);
  const frame = depth === 'u8' ? bytes : convertTo(bytes, depth, { alpha: (WHITE[depth] ?? 255) / 255 });
  return frame === pixels ? pixels : evaluate(frame, ON_THE_CPU);
}

const formatOf = ({ width, height, depth, channels }) => `${width}x${height} ${depth}x${channels}`;

/** Any Mat as `ImageData`, with a caption. Other depths than `u8` are stretched to fill its range. */
export async function pictureOf(mat) {
  if (mat.width === 0 || mat.height === 0) return { caption: formatOf(mat) };
  const isStretched = mat.depth !== 'u8';
  const colours = mat.channels === 2 ? mixChannels(mat, [0, 1, 1]) : mat;
  // Stretched with the colours, an opaque alpha could become any level.
  const opaque = isStretched && mat.channels === 4 ? mixChannels(mat, [0, 1, 2]) : colours;
  const bytes = isStretched ? normalize(opaque, 0, 255, 'minmax', { depth: 'u8' }) : opaque;
  const pixels = (bytes === mat ? mat : await evaluate(bytes, ON_THE_CPU)).toImageData();
  return { pixels, caption: `${formatOf(mat)}${isStretched ? ', stretched' : ''}` };
}

const [MOST_ITEMS, MOST_LEVELS, MOST_CHARACTERS] = [4, 3, 240];

function printed(value, level) {
  if (typeof value === 'number') return String(Number.isInteger(value) ? value : Number(value.toPrecision(5)));
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Mat) return `Mat ${formatOf(value)}`;
  if (level === MOST_LEVELS) return '…';
  if (!Array.isArray(value) && !ArrayBuffer.isView(value)) {
    const members = Object.entries(value).map(([name, member]) => `${name}: ${printed(member, level + 1)}`);
    return `{ ${members.join(', ')} }`;
  }
  const items = Array.from(value.slice(0, MOST_ITEMS), (item) => printed(item, level + 1));
  return `[${[...items, ...(value.length > MOST_ITEMS ? ['…'] : [])].join(', ')}]`;
}

/** A line about the result of an output that is not an image. */
export function summaryOf({ kind }, value) {
  const text = printed(kind === 'scalar' && value.length === 1 ? value[0] : value, 0);
  const count = kind === 'array' ? `${value.length} ${value.length === 1 ? 'item' : 'items'}: ` : '';
  return count + (text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text);
}
