// Runs a user's GLSL between a graph's own draws.
import { block, PRELUDE } from '../backends/webgl/codegen/syntax.js';
import { nativeExcess, type PreparedCode, type WebGlCode } from '../backends/webgl/runtime/native-code.js';
import type { Resources } from '../backends/webgl/runtime/resources.js';
import { times } from '../core/collections.js';
import type { MatDesc } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import type { ValueId } from '../ir/forms.js';
import { imageOf, type Metas } from '../ir/plan.js';
import { hintedDesc } from '../ir/shapes.js';
import type { HostStage } from '../ir/stage.js';

/** A shader's op has pinned the sizes of its images. */
export const pinnedDescOf = (values: Metas, id: ValueId): MatDesc => hintedDesc(imageOf(values, id));

export const imagesIn = ({ inputs }: HostStage, values: Metas): ValueId[] =>
  inputs.filter((id) => values[id].kind === 'image');

/** For a pixel of a user's shader, in arithmetic operations. It decides how finely a large draw is cut. */
const GUESSED_WORK = 2000;

/** A user's shader, with a name for each input. */
interface GlslFunction {
  readonly body: string;
  readonly helpers: string;
  readonly names: readonly string[];
}

export const glslCode = (glsl: GlslFunction): WebGlCode => ({
  backend: 'webgl',
  platform: 'WebGL',
  source: glsl.body,
  refuses: nativeExcess,
  prepare: (_, resources, stage, values) => prepareGlsl(resources, stage, glsl, values),
});

function prepareGlsl(
  resources: Resources,
  stage: HostStage,
  { body, names, helpers }: GlslFunction,
  values: Metas,
): PreparedCode {
  const images = imagesIn(stage, values);
  const scalars = stage.inputs.filter((id) => !images.includes(id));
  const result = pinnedDescOf(values, stage.id);
  const declarations = stage.inputs.map((id, index) => {
    const [name, meta] = [names[index], values[id]];
    if (meta.kind === 'scalar')
      return `#define ${name} intBitsToFloat(scalars[${scalars.indexOf(id)}].${'xyzw'.slice(0, meta.channels)})`;
    const { width, height } = pinnedDescOf(values, id);
    const fetch = `texelFetch(source${images.indexOf(id)}, clamp(ivec2(x, y), ivec2(0), ${name}Size - 1), 0)`;
    return `const ivec2 ${name}Size = ivec2(${width}, ${height});\nvec4 ${name}(int x, int y) { return intBitsToFloat(${fetch}); }`;
  });
  const source = [
    PRELUDE,
    `uniform ivec4 scalars[${Math.max(scalars.length, 1)}];\nout ivec4 result0;\nconst ivec2 size = ivec2(${result.width}, ${result.height});`,
    ...times(images.length, (unit) => `uniform isampler2D source${unit};`),
    ...declarations,
    'vec4 pixelAt(int x, int y);',
    block('void main()', ['result0 = floatBitsToInt(pixelAt(int(gl_FragCoord.x), int(gl_FragCoord.y)));']),
    // A log then counts the lines of the helpers as those of file 2, and of the body as those of file 1.
    `#line 1 2\n${helpers}\nvec4 pixelAt(int x, int y) {\n#line 1 1\n${body}\n}`,
  ].join('\n');
  const [{ op, site }] = stage.origins;
  const program = resources.program(source, undefined, (log) => {
    const quoted = log.replace(/^\w+: ([12]):(\d+): (.*)$/gm, (_, file: string, line: string, message: string) => {
      const text =
        (file === '1' ? body : helpers)
          .split('\n')
          .at(Number(line) - 1)
          ?.trim() ?? '';
      return `line ${line} of the ${file === '1' ? 'body' : 'helpers'}: ${message}\n    ${text}`;
    });
    return new FuseError('op_failed', `${op}: the shader does not compile (at ${site.toString()}):\n${quoted}`);
  });
  return {
    source,
    call(textureOf, scalarOf) {
      const numbers = new Float32Array(4 * Math.max(scalars.length, 1));
      for (const [index, id] of scalars.entries()) numbers.set(scalarOf(id), 4 * index);
      const framebuffer = resources.framebuffer([textureOf(stage.id)]);
      resources.draw(
        {
          program,
          framebuffer,
          sources: images.map(textureOf),
          size: result,
          work: GUESSED_WORK * result.width * result.height,
        },
        new Int32Array(numbers.buffer),
      );
    },
  };
}
