import { extentKey } from '../../ir/extents.js';
import type { Backend } from '../backend.js';
import { formatOf, texelsOf, textureBytes } from './codegen/packing.js';
import { drawCost, refusal } from './cost.js';
import type { DeviceLimits } from './runtime/limits.js';
import { contextLost, type GL } from './runtime/context.js';
import { openSession } from './runtime/session.js';
import { preserving } from './runtime/state.js';
import { isRegion } from './runtime/surface.js';

export function webglBackend(gl: GL): Backend {
  const limit = (name: GLenum): number => gl.getParameter(name) as number;
  const limits: DeviceLimits = {
    gl,
    textureSize: Math.min(limit(gl.MAX_TEXTURE_SIZE), ...(gl.getParameter(gl.MAX_VIEWPORT_DIMS) as Int32Array)),
    // One is kept for the uniforms that come from reductions.
    samplers: limit(gl.MAX_TEXTURE_IMAGE_UNITS) - 1,
    renderTargets: limit(gl.MAX_DRAW_BUFFERS),
  };
  return {
    name: 'webgl',
    stageKinds: ['histogram'],
    optimises: true,
    isGpu: true,
    tabulates: false,
    computesUniforms: true,
    maxSources: limits.samplers,
    refuses: (stage, values) => refusal(stage, values, limits),
    cost: (kernel, values) => drawCost(kernel, values, limits),
    storage(desc) {
      const { width, height } = texelsOf(desc);
      return {
        shape: `${formatOf(desc.depth).internal} ${extentKey(width)} ${extentKey(height)}`,
        bytes: textureBytes(desc),
      };
    },
    device: {
      borrow: (work) => preserving(gl, work),
      checkSurface(subject, surface) {
        if (isRegion(surface)) surface.checkContext(subject, gl);
      },
      ownsCanvas: (canvas) => canvas === gl.canvas,
      lossError: contextLost,
    },
    load: (plan, { pool }) => openSession(gl, plan, pool),
  };
}
