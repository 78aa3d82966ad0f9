// GL's error flags belong to whoever owns the context, and reading one clears it.
import { FuseError } from '../../../core/errors.js';
import { isShared, type GL } from './context.js';

/** Whether `action` raises a GL error. Those that were pending on a caller's context are raised again afterwards. */
export function fails(gl: GL, action?: () => void): boolean {
  // There are five kinds, and each has a flag.
  const drain = (most = 5, error = gl.getError()): number[] => (error && most ? [error, ...drain(most - 1)] : []);
  const pending = isShared(gl) ? [] : drain();
  action?.();
  const own = drain();
  // A flag can only be set by a call that is at fault, and such a call has no other effect.
  for (const error of pending) {
    if (error === gl.INVALID_ENUM) gl.enable(0);
    if (error === gl.INVALID_VALUE) gl.lineWidth(-1);
    if (error === gl.INVALID_OPERATION) {
      gl.bindBuffer(gl.PIXEL_PACK_BUFFER, null);
      gl.bufferData(gl.PIXEL_PACK_BUFFER, 0, gl.STREAM_READ);
    }
    if (error === gl.INVALID_FRAMEBUFFER_OPERATION) {
      const empty = gl.createFramebuffer();
      gl.bindFramebuffer(gl.FRAMEBUFFER, empty);
      gl.clear(gl.COLOR_BUFFER_BIT);
      gl.deleteFramebuffer(empty);
    }
  }
  // Nothing on the context can be trusted after this one, whoever caused it.
  if ([...pending, ...own].includes(gl.OUT_OF_MEMORY))
    throw new FuseError('limit_exceeded', 'the GPU is out of memory');
  return own.length > 0;
}
