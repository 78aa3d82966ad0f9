// Runs a user's GLSL, or a kernel of another library's, between a graph's own draws. Their images are f32 with four channels.
import { FuseError, messageOf } from '../../core/errors.js';
import { times } from '../../core/collections.js';
import type { MatDesc } from '../../core/desc.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type Metas } from '../../ir/plan.js';
import type { ForeignFunction, GlslFunction, HostStage } from '../../ir/stage.js';
import type { GL } from './context.js';
import type { Device } from './device.js';
import { FLOATS } from './packing.js';
import { copyRegion, Region } from './region.js';
import { resetDrawing, resetUnpacking } from './state.js';
import { block, PRELUDE } from './syntax.js';
import type { Texture } from './textures.js';
import { wholeOf } from './transfers.js';

/** Gets the textures of the stage's images, and the values of its scalars. */
export type Call = (textureOf: (image: ValueId) => Texture, scalarOf: (scalar: ValueId) => readonly number[]) => void;

export interface Prepared {
  readonly source: string;
  readonly call: Call;
}

const imagesIn = ({ inputs }: HostStage, values: Metas): ValueId[] =>
  inputs.filter((id) => values[id].kind === 'image');

export function prepareUserStage(gl: GL, device: Device, stage: HostStage, values: Metas): Prepared {
  const gpu = stage.gpu as GlslFunction | ForeignFunction;
  return gpu.kind === 'glsl' ? prepareGlsl(device, stage, gpu, values) : prepareForeign(gl, device, stage, gpu, values);
}

function prepareGlsl(
  device: Device,
  stage: HostStage,
  { body, names, helpers }: GlslFunction,
  values: Metas,
): Prepared {
  const images = imagesIn(stage, values);
  const scalars = stage.inputs.filter((id) => !images.includes(id));
  const result = imageOf(values, stage.id);
  const declarations = stage.inputs.map((id, index) => {
    const [name, meta] = [names[index], values[id]];
    if (meta.kind === 'scalar')
      return `#define ${name} intBitsToFloat(scalars[${scalars.indexOf(id)}].${'xyzw'.slice(0, meta.channels)})`;
    const { width, height } = meta as MatDesc;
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
  const program = device.program(source, undefined, (log) => {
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
      const framebuffer = device.framebuffer([textureOf(stage.id)]);
      device.draw(
        { program, framebuffer, sources: images.map(textureOf), size: result, points: undefined },
        new Int32Array(numbers.buffer),
      );
    },
  };
}

/** The other library takes and gives real floats, where a graph keeps their bits. */
function prepareForeign(
  gl: GL,
  device: Device,
  stage: HostStage,
  { source, open }: ForeignFunction,
  values: Metas,
): Prepared {
  const plain = (texture: object, id: ValueId): Region =>
    new Region(gl, { arrangement: 'plain', texture }, imageOf(values, id));
  const floats = new Map(imagesIn(stage, values).map((id) => [id, device.texture(FLOATS, imageOf(values, id))]));
  const vertices = device.vertexArray();
  const [{ op, site }] = stage.origins;
  const inItsState = <T>(action: () => T): T => {
    resetUnpacking(gl);
    resetDrawing(gl);
    gl.bindVertexArray(vertices);
    for (let unit = 0; unit < (gl.getParameter(gl.MAX_TEXTURE_IMAGE_UNITS) as number); unit++)
      gl.bindSampler(unit, null);
    try {
      return action();
    } catch (cause) {
      device.checkAlive();
      throw new FuseError(
        cause instanceof FuseError ? cause.code : 'op_failed',
        `${op}: ${messageOf(cause)} (at ${site.toString()})`,
        { cause },
      );
    }
  };
  const kernel = inItsState(() =>
    open(
      gl,
      stage.inputs.map((id) => floats.get(id)?.handle),
    ),
  );
  device.onDispose(kernel.dispose);
  return {
    source,
    call(textureOf, scalarOf) {
      for (const [id, { handle }] of floats)
        copyRegion(wholeOf(gl, textureOf(id), imageOf(values, id)), plain(handle, id));
      const result = inItsState(() =>
        kernel.run(stage.inputs.map((id) => (floats.has(id) ? undefined : scalarOf(id)))),
      );
      copyRegion(plain(result, stage.id), wholeOf(gl, textureOf(stage.id), imageOf(values, stage.id)));
    },
  };
}
