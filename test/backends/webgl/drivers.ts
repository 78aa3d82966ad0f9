// Contexts that behave as other drivers may, or are known to. Each rewrites the shaders that it is given.
import { onTestFinished, vi } from 'vitest';
import { newContext } from '../../support/gl.js';

type Rewrite = (source: string) => string;

/** A context of its own, and the shaders that it was given. */
export function driver(...rewrites: Rewrite[]) {
  const gl = newContext();
  const sources: string[] = [];
  const shaderSource = gl.shaderSource.bind(gl);
  gl.shaderSource = (shader, source) => {
    sources.push(source);
    shaderSource(
      shader,
      rewrites.reduce((text, rewrite) => rewrite(text), source),
    );
  };
  onTestFinished(() => gl.getExtension('WEBGL_lose_context')?.loseContext());
  return { gl, sources };
}

const withHelpers = (source: string, helpers: string) => source.replace('usampler2D;', `usampler2D;\n${helpers}`);

const TERM = String.raw`\w*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|[\w.]+`;

/** Every float quotient is a product with a reciprocal, and that and every root are `units` further off. */
export const inexact =
  (units: number): Rewrite =>
  (source) =>
    withHelpers(
      source
        .replace(new RegExp(` / (${TERM})`, 'g'), (all, divisor) =>
          /^u|^\d+u/.test(divisor) ? all : ` * nudged(1.0 / ${divisor})`,
        )
        .replace(/\bsqrt\(/g, 'nudgedRoot('),
      `float nudged(float a) { return a == 0.0 ? a : intBitsToFloat(floatBitsToInt(a) + (${units})); }
       vec2 nudged(vec2 a) { return vec2(nudged(a.x), nudged(a.y)); }
       float nudgedRoot(float a) { return nudged(sqrt(a)); }`,
    );

/** A colour becomes the byte below it, as OpenGL ES allows. A sum of points is left alone. */
export const truncatingBytes: Rewrite = (source) =>
  /out vec4 result0/.test(source) && !source.includes('flat in')
    ? `${source.replace('void main()', 'void inner()')}\nvoid main() { inner(); result0 = floor(result0 * 255.0) / 255.0; }`
    : source;

/** Literals are printed again with eight digits, as translators have done. */
export const shortLiterals: Rewrite = (source) =>
  source.replace(/\b\d+\.\d*[1-9]\d*\b/g, (text) => Math.fround(Number(text)).toExponential(7));

/** Half of all sums and products come out one unit smaller, much as if they were rounded towards zero. */
export const misrounding: Rewrite = (source) =>
  source.replace('return floatOf(floatBitsToInt(a));', 'return floatOf(floatBitsToInt(a) & ~1);');

/** Makes the shared context give this name for its renderer, until the test's end. */
export function nameRenderer(name: string, platform = 'Win32') {
  const { getParameter } = WebGL2RenderingContext.prototype;
  const spies = [
    vi.spyOn(WebGL2RenderingContext.prototype, 'getParameter').mockImplementation(function (this: any, parameter) {
      return parameter === 0x9246 || parameter === this.RENDERER ? name : getParameter.call(this, parameter);
    }),
    vi.spyOn(navigator, 'platform', 'get').mockReturnValue(platform),
  ];
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
}
