// Runs a kernel that another library draws, between a graph's own draws.
import { FLOATS } from '../../backends/webgl/codegen/packing.js';
import type { GL } from '../../backends/webgl/runtime/context.js';
import { nativeExcess, type PreparedCode, type WebGlCode } from '../../backends/webgl/runtime/native-code.js';
import { copyRegion, Region, wholeOf } from '../../backends/webgl/runtime/region.js';
import type { Resources } from '../../backends/webgl/runtime/resources.js';
import { resetDrawing, resetUnpacking } from '../../backends/webgl/runtime/state.js';
import { FuseError, messageOf } from '../../core/errors.js';
import type { ValueId } from '../../ir/forms.js';
import type { Metas } from '../../ir/plan.js';
import type { HostStage } from '../../ir/stage.js';
import { imagesIn, pinnedDescOf } from '../glsl-step.js';

interface ForeignFunction {
  readonly source: string;
  /** Gets the context, and for each image among the inputs a float texture. */
  readonly open: (gl: GL, textures: readonly (object | undefined)[]) => ForeignKernel;
}

export interface ForeignKernel {
  /** Gets the value of each scalar among the inputs. Returns the float texture of its result, which stays its own. */
  readonly run: (scalars: readonly (readonly number[] | undefined)[]) => object;
  readonly dispose: () => void;
}

export const foreignCode = (foreign: ForeignFunction): WebGlCode => ({
  backend: 'webgl',
  platform: 'WebGL',
  source: foreign.source,
  refuses: (stage, values, limits) =>
    nativeExcess(stage, values, limits) ??
    (limits.gl.getExtension('EXT_color_buffer_float') ? undefined : 'the device lacks EXT_color_buffer_float'),
  prepare: (gl, resources, stage, values) => prepareForeign(gl, resources, stage, foreign, values),
});

/** The other library takes and gives real floats, where a graph keeps their bits. */
function prepareForeign(
  gl: GL,
  resources: Resources,
  stage: HostStage,
  { source, open }: ForeignFunction,
  values: Metas,
): PreparedCode {
  const plain = (texture: object, id: ValueId): Region =>
    new Region(gl, { arrangement: 'plain', texture }, pinnedDescOf(values, id));
  const floats = new Map(
    imagesIn(stage, values).map((id) => [id, resources.texture(FLOATS, pinnedDescOf(values, id))]),
  );
  // The library binds no sampler, and the default filter would need mipmaps.
  for (const { handle } of floats.values()) {
    gl.bindTexture(gl.TEXTURE_2D, handle);
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER])
      gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
  }
  const vertices = resources.vertexArray();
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
      resources.checkAlive();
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
  resources.onDispose(kernel.dispose);
  return {
    source,
    call(textureOf, scalarOf) {
      for (const [id, { handle }] of floats)
        copyRegion(wholeOf(gl, textureOf(id), pinnedDescOf(values, id)), plain(handle, id));
      const result = inItsState(() =>
        kernel.run(stage.inputs.map((id) => (floats.has(id) ? undefined : scalarOf(id)))),
      );
      copyRegion(plain(result, stage.id), wholeOf(gl, textureOf(stage.id), pinnedDescOf(values, stage.id)));
    },
  };
}
