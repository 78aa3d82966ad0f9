// The edges pipeline in gpu.js, fused by hand into the four passes that fusecv draws, with textures between them.
/* global mirror */

export function edgesOnGpuJs({ width, height, data }) {
  const gpu = new (globalThis.GPU.GPU ?? globalThis.GPU)({ mode: 'webgl2' });
  gpu.addFunction(function mirror(at, length) {
    return length - 1 - Math.abs(length - 1 - Math.abs(at));
  });
  const pass = (kernel, pipeline = true) =>
    gpu.createKernel(kernel, { output: [width, height], pipeline, constants: { width, height } });

  const gray = pass(function (rgba) {
    const at = 4 * (this.thread.y * this.constants.width + this.thread.x);
    return Math.floor((rgba[at] * 9798 + rgba[at + 1] * 19235 + rgba[at + 2] * 3735 + 16384) / 32768);
  });
  const across = pass(function (a) {
    const x = this.thread.x;
    const y = this.thread.y;
    const w = this.constants.width;
    const near = a[y][mirror(x - 1, w)] + a[y][mirror(x + 1, w)];
    return a[y][mirror(x - 2, w)] + 4 * near + 6 * a[y][x] + a[y][mirror(x + 2, w)];
  });
  const down = pass(function (a) {
    const x = this.thread.x;
    const y = this.thread.y;
    const h = this.constants.height;
    const near = a[mirror(y - 1, h)][x] + a[mirror(y + 1, h)][x];
    return Math.floor((a[mirror(y - 2, h)][x] + 4 * near + 6 * a[y][x] + a[mirror(y + 2, h)][x] + 128) / 256);
  });
  const edges = pass(function (a) {
    const x = this.thread.x;
    const y = this.thread.y;
    const left = mirror(x - 1, this.constants.width);
    const right = mirror(x + 1, this.constants.width);
    const above = mirror(y - 1, this.constants.height);
    const below = mirror(y + 1, this.constants.height);
    const rising = a[above][right] - a[below][left];
    const falling = a[below][right] - a[above][left];
    const dx = Math.min(255, Math.abs(rising + falling + 2 * (a[y][right] - a[y][left])));
    const dy = Math.min(255, Math.abs(falling - rising + 2 * (a[below][x] - a[above][x])));
    return dx + dy > 81 ? 255 : 0;
  }, false);
  return () => edges(down(across(gray(data))));
}
