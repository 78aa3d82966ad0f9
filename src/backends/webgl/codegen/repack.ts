// Draws between an image's texture and one whose rows are those of a Mat. RGB has a fourth component only in the first, and
// a device need only read small integers back as 32 bits each.
import { times } from '../../../core/collections.js';
import { DEPTHS } from '../../../core/depth.js';
import { product, quotientUp } from '../../../ir/extents.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import type { Draw, TextureId } from './draw.js';
import { formatOf } from './packing.js';
import { shaderOver } from './shader.js';
import { block, encoded, FRAGMENT_POSITION } from './syntax.js';

/** The draw that follows an upload or comes before a read, if the image needs one. */
export function repackDraws(image: TextureId, desc: ImageDesc, isUpload: boolean): Draw[] {
  const { width, height, channels } = desc;
  const { bytes } = DEPTHS[desc.depth];
  if (channels !== 3 && (isUpload || desc.depth === 'u8' || bytes === 4)) return [];
  // The bits of floats pass as integers.
  const own = bytes === 4 ? 'i32' : desc.depth;
  const [depth, perWord] = isUpload ? [own, 1] : ['i32' as const, 4 / bytes];
  const rows = { desc: { width: quotientUp(product(width, channels), perWord), height, depth, channels: 1 as const } };
  const shader = shaderOver(own);
  const element = (index: number): string => {
    const at = `column * ${isUpload ? 3 : 4 * perWord} + ${index}`;
    return `${shader.pixel(0)}(${channels === 3 && !isUpload ? `int(uint(${at}) * 4u / 3u)` : at}, y).x`;
  };
  const words = times(4, (word) =>
    times(
      perWord,
      (part) => `(${element(word * perWord + part)} & ${perWord > 1 ? 256 ** bytes - 1 : -1}) << ${8 * bytes * part}`,
    ).join(' | '),
  );
  const main = block('void main()', [
    ...FRAGMENT_POSITION,
    `result0 = ${encoded(`ivec4(${words.join(', ')})`, depth)};`,
  ]);
  return [
    {
      shader: shader.finish(`out ${formatOf(depth).prefix}vec4 result0;`, main),
      sources: [isUpload ? rows : image],
      targets: [isUpload ? image : rows],
      dims: [],
    },
  ];
}
