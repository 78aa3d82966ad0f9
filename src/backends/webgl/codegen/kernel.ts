// The draws that carry out a kernel. Maps are one draw of a generated fragment shader, with up to four render targets.
import type { Kernel, Metas } from '../../../ir/plan.js';
import type { PixelStage } from '../../../ir/stage.js';
import type { Draw } from './draw.js';
import { formatOf, texelsOf } from './packing.js';
import { Shader } from './shader.js';
import { block, FRAGMENT_POSITION, toWords } from './syntax.js';
import { TexelCode } from './texel-code.js';

type StageDraws<Kind> = (shader: Shader, stage: PixelStage & { kind: Kind }) => Draw[];

/** For the kinds that are not maps, which are linked in as they are needed. */
export const STAGE_DRAWS: { [Kind in PixelStage['kind']]?: StageDraws<Kind> } = {};

export function drawsOf(kernel: Kernel, values: Metas): Draw[] {
  const prelude = kernel.residentUniforms.length > 0 ? [uniformsDraw(kernel, values)] : [];
  const shader = new Shader(kernel, values, prelude.at(0)?.targets[0]);
  const results = kernel.stages.filter(({ id }) => kernel.outputs.includes(id));
  const [first] = results;
  if (first.kind === 'map') return [...prelude, mapDraw(shader, results)];
  return [...prelude, ...(STAGE_DRAWS[first.kind] as StageDraws<unknown>)(shader, first)];
}

/** Computes, a texel each, the uniforms that depend on reductions. */
function uniformsDraw(kernel: Kernel, values: Metas): Draw {
  const { residentUniforms } = kernel;
  const shader = new Shader(kernel, values);
  const size = { width: residentUniforms.length, height: 1 };
  const code = new TexelCode(shader, { ...size, channels: 4 });
  const choices = residentUniforms.map(
    (uniform, index) => `if (column == ${index}) result0.xy = ${toWords(code.uniformValue(uniform), uniform.type)};`,
  );
  const main = block('void main()', [...FRAGMENT_POSITION, ...code.lines, 'result0 = ivec4(0);', ...choices]);
  return {
    shader: shader.finish('out ivec4 result0;', main),
    sources: shader.sources,
    dims: shader.dims,
    targets: [{ desc: { ...size, depth: 'i32', channels: 4 } }],
    size,
  };
}

function mapDraw(shader: Shader, results: readonly PixelStage[]): Draw {
  const code = new TexelCode(shader, results[0].domain);
  const depths = results.map(({ id }) => shader.descOf(id).depth);
  const stores = results.map((stage, index) => {
    const texel = code.texelOf(stage);
    const encoded = { u8: `vec4(${texel}) / 255.0`, u16: `uvec4(${texel})`, f32: `floatBitsToInt(${texel})` }[
      depths[index] as string
    ];
    return `result${index} = ${encoded ?? texel};`;
  });
  const outputs = depths.map(
    (depth, index) => `layout(location = ${index}) out ${formatOf(depth).prefix}vec4 result${index};`,
  );
  const main = block('void main()', [...FRAGMENT_POSITION, ...code.lines, ...stores]);
  const targets = results.map(({ id }) => id);
  return {
    shader: shader.finish(outputs.join('\n'), main),
    sources: shader.sources,
    dims: shader.dims,
    targets,
    size: texelsOf(results[0].domain),
  };
}
