import type { Backend } from '../backend.js';
import { contextLost, type GL } from './context.js';
import { drawCost, refusal, type DeviceLimits } from './cost.js';
import { formatOf, texelsOf, textureBytes } from './packing.js';
import { openSession } from './session.js';

export function webglBackend(gl: GL): Backend {
  if (gl.isContextLost()) throw contextLost();
  const limit = (name: GLenum): number => gl.getParameter(name) as number;
  const limits: DeviceLimits = {
    textureSize: Math.min(limit(gl.MAX_TEXTURE_SIZE), ...(gl.getParameter(gl.MAX_VIEWPORT_DIMS) as Int32Array)),
    // One is kept for the uniforms that come from reductions.
    samplers: limit(gl.MAX_TEXTURE_IMAGE_UNITS) - 1,
    renderTargets: limit(gl.MAX_DRAW_BUFFERS),
    drawsFloats: () => gl.getExtension('EXT_color_buffer_float') !== null,
  };
  return {
    name: 'webgl',
    optimises: true,
    isGpu: true,
    maxSources: limits.samplers,
    refuses: (stage, values) => refusal(stage, values, limits),
    cost: (kernel, values) => drawCost(kernel, values, limits),
    storage(desc) {
      const { width, height } = texelsOf(desc);
      return { shape: `${formatOf(desc.depth).internal} ${width} ${height}`, bytes: textureBytes(desc) };
    },
    load: (plan, { pool }) => openSession(gl, plan, pool),
  };
}
