import { onTestFinished } from 'vitest';
import { BufferPool } from '../../src/index.js';

const KINDS = ['Texture', 'Framebuffer', 'Buffer', 'Program', 'Shader', 'VertexArray'];

/** Counts what all WebGL2 contexts do, until the test's end. */
export function watchGl() {
  BufferPool.default.trim();
  const prototype: any = WebGL2RenderingContext.prototype;
  const counts = { created: 0, live: 0, fences: 0, readPixels: 0, getImageData: 0 };
  const undo: (() => void)[] = [];
  const watch = (owner: any, name: string, note: () => unknown) => {
    const original = owner[name];
    owner[name] = function (...args: unknown[]) {
      note();
      return original.apply(this, args);
    };
    undo.push(() => (owner[name] = original));
  };
  for (const kind of KINDS) {
    watch(prototype, `create${kind}`, () => [counts.created++, counts.live++]);
    watch(prototype, `delete${kind}`, () => counts.live--);
  }
  watch(prototype, 'fenceSync', () => counts.fences++);
  watch(prototype, 'deleteSync', () => counts.fences--);
  watch(prototype, 'readPixels', () => counts.readPixels++);
  watch(OffscreenCanvasRenderingContext2D.prototype, 'getImageData', () => counts.getImageData++);
  onTestFinished(() => undo.forEach((restore) => restore()));
  return counts;
}

export const newContext = (canvas = new OffscreenCanvas(1, 1)) => canvas.getContext('webgl2')!;

export function pixelsOn(source: any, width = source.width, height = source.height) {
  const context = new OffscreenCanvas(width, height).getContext('2d')!;
  context.drawImage(source, 0, 0);
  return new Uint8Array(context.getImageData(0, 0, width, height).data);
}
