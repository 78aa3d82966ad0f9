// The draws that carry out a kernel. Maps are one draw of a generated fragment shader, with up to four render targets.
import type { Kernel, Metas } from '../../../ir/plan.js';
import type { PixelStage } from '../../../ir/stage.js';
import { linked } from './linked.js';
import type { Draw } from './draw.js';
import { formatOf } from './packing.js';
import { Shader } from './shader.js';
import { block, encoded, FRAGMENT_POSITION } from './syntax.js';
import { TexelCode } from './texel-code.js';

type StageDraws = (shader: Shader, stage: PixelStage) => Draw[];

export function drawsOf(kernel: Kernel, values: Metas): Draw[] {
  const [shader, ...prelude] =
    kernel.residentUniforms.length > 0 ? linked.withUniformsDraw(kernel, values) : [new Shader(kernel, values)];
  const results = kernel.stages.filter(({ id }) => kernel.outputs.includes(id));
  const [first] = results;
  if (first.kind === 'map') return [...prelude, mapDraw(shader, results)];
  return [...prelude, ...(linked[first.kind as 'reduce'] as StageDraws)(shader, first)];
}

function mapDraw(shader: Shader, results: readonly PixelStage[]): Draw {
  const code = new TexelCode(shader, results[0].domain);
  const depths = results.map(({ id }) => shader.descOf(id).depth);
  const stores = results.map((stage, index) => `result${index} = ${encoded(code.texelOf(stage), depths[index])};`);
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
  };
}
