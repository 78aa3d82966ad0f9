// Shows a texture on a canvas, without bringing its pixels back.
import type { MatDesc } from '../../../core/desc.js';
import { block, PRELUDE } from '../codegen/syntax.js';

/** For `u8` with one, three or four channels. A canvas has its first row at the bottom. */
export function presentingShader({ channels }: MatDesc, isPremultiplied: boolean): string {
  const main = block('void main()', [
    'ivec2 at = ivec2(gl_FragCoord.x, float(textureSize(source0, 0).y) - gl_FragCoord.y);',
    channels === 1
      ? 'vec4 colour = vec4(vec3(texelFetch(source0, ivec2(at.x >> 2, at.y), 0)[at.x & 3]), 1.0);'
      : 'vec4 colour = texelFetch(source0, at, 0);',
    ...(channels === 3 ? ['colour.a = 1.0;'] : isPremultiplied ? ['colour.rgb *= colour.a;'] : []),
    'result0 = colour;',
  ]);
  return [PRELUDE, 'uniform sampler2D source0;\nout vec4 result0;', main].join('\n\n');
}

/** Copies the bottom left corner of a WebGL canvas. Like `putImageData`, it ignores how the context was set to draw. */
export function copyCanvas(
  from: CanvasImageSource & { height: number },
  to: OffscreenCanvasRenderingContext2D,
  { width, height }: MatDesc,
): void {
  to.save();
  to.resetTransform();
  Object.assign(to, { globalCompositeOperation: 'copy', globalAlpha: 1, filter: 'none', shadowColor: 'transparent' });
  to.drawImage(from, 0, from.height - height, width, height, 0, 0, width, height);
  to.restore();
}
