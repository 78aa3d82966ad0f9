// Shows a texture on a canvas, without bringing its pixels back.
import type { MatDesc } from '../../../core/desc.js';
import { shaderOver } from '../codegen/shader.js';
import { block, encoded, FRAGMENT_POSITION } from '../codegen/syntax.js';

/** For `u8` with one, three or four channels. A canvas has its first row at the bottom. */
export function presentingShader({ channels }: MatDesc, isPremultiplied = true): string {
  const shader = shaderOver('u8');
  const colour = `${shader[channels === 1 ? 'pixel' : 'texel'](0)}(column, y)`;
  const main = block('void main()', [
    ...FRAGMENT_POSITION,
    'y = textureSize(source0, 0).y - 1 - y;',
    `vec4 t = vec4(${colour});`,
    channels < 4 ? 't.a = 255.0;' : isPremultiplied ? 't.rgb = floor(t.rgb * t.a / 255.0 + 0.5);' : '',
    `result0 = ${encoded('t', 'u8')};`,
  ]);
  return shader.finish('out vec4 result0;', main);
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
