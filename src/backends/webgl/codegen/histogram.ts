// A histogram is a point for each pixel, added into its bin by blending, and a draw that adds up copies of the bins.
// Only bytes can be blended on every device, so each copy takes no more pixels than four bytes can count.
import { lesser, product, quotientUp, type Extent } from '../../../ir/extents.js';
import type { Load } from '../../../ir/forms.js';
import { areaOf, type ImageDesc, type Shape } from '../../../ir/shapes.js';
import type { HistogramStage } from '../../../ir/stage.js';
import type { Draw } from './draw.js';
import { TABLE_WIDTH } from './packing.js';
import type { Shader } from './shader.js';
import { block, FRAGMENT_POSITION, PRELUDE } from './syntax.js';

const PIXELS_PER_COPY = 4 * 255;

const copiesFor = ({ tile }: HistogramStage): Extent => quotientUp(areaOf(tile), PIXELS_PER_COPY);

/** The texture of all copies, for a result with a row of bins for each tile. */
export function cellsOf(stage: HistogramStage, result: Shape): ImageDesc {
  const cells = product(areaOf(result), copiesFor(stage));
  return { width: lesser(cells, TABLE_WIDTH), height: quotientUp(cells, TABLE_WIDTH), depth: 'u8', channels: 4 };
}

export function histogramDraws(shader: Shader, stage: HistogramStage): Draw[] {
  const { id, domain, tile, across, body } = stage;
  const result = shader.descOf(id);
  const cells = { desc: cellsOf(stage, result) };
  const [bins, copies, columns] = [result.width, copiesFor(stage), domain.width].map((extent) => shader.extent(extent));
  const [[tileWidth, tileHeight], [width, height]] = [tile, cells.desc].map((shape) => [
    shader.extent(shape.width),
    shader.extent(shape.height),
  ]);
  const texelAt = `uvec2(cell % ${TABLE_WIDTH}u, cell / ${TABLE_WIDTH}u)`;

  const place = block('void main()', [
    `uvec2 at = uvec2(uint(gl_VertexID) % uint(${columns}), uint(gl_VertexID) / uint(${columns}));`,
    `uvec2 tile = at / uvec2(${tileWidth}, ${tileHeight}), inTile = at % uvec2(${tileWidth}, ${tileHeight});`,
    `uint bin = uint(${shader.pixel((body.form as Load).source)}(int(at.x), int(at.y)).x);`,
    `uint ordinal = inTile.y * uint(${tileWidth}) + inTile.x;`,
    `uint cell = ((tile.y * ${across}u + tile.x) * uint(${copies}) + ordinal / ${PIXELS_PER_COPY}u) * uint(${bins}) + bin;`,
    'one = vec4(equal(uvec4(ordinal & 3u), uvec4(0, 1, 2, 3))) / 255.0;',
    `gl_Position = vec4(bin < uint(${bins}) ? (vec2(${texelAt}) + 0.5) / vec2(${width}, ${height}) * 2.0 - 1.0 : vec2(9.0), 0.0, 1.0);`,
    'gl_PointSize = 1.0;',
  ]);
  const scatter: Draw = {
    shader: [PRELUDE, 'flat in vec4 one;\nout vec4 result0;', block('void main()', ['result0 = one;'])].join('\n\n'),
    scatter: { shader: shader.finish('flat out vec4 one;', place), points: areaOf(domain) },
    sources: shader.sources,
    dims: shader.dims,
    targets: [cells],
  };

  const addCopy = ['x', 'y', 'z', 'w'].flatMap((name, index) => [
    `cell = uint((y * ${copies} + copy) * ${bins} + column * 4 + ${index});`,
    `counts = ivec4(texelFetch(source0, ivec2(${texelAt}), 0) * 255.0 + 0.5);`,
    `totals.${name} += counts.x + counts.y + counts.z + counts.w;`,
  ]);
  const main = block('void main()', [
    ...FRAGMENT_POSITION,
    'ivec4 totals = ivec4(0), counts;',
    'uint cell;',
    block(`for (int copy = 0; copy < ${copies}; copy++)`, addCopy),
    'result0 = totals;',
  ]);
  const total = [PRELUDE, ...shader.scalars, 'uniform sampler2D source0;\nout ivec4 result0;', main].join('\n\n');
  return [scatter, { shader: total, sources: [cells], dims: shader.dims, targets: [id] }];
}
