// The dispatches that get things ready for a kernel.
import { roundUp } from '../../../core/collections.js';
import { product, quotient, type Extent } from '../../../ir/extents.js';
import { ONE_WORKGROUP } from './bands.js';
import { CellCode } from './cell-code.js';
import type { Dispatch, Scratch } from './dispatch.js';
import { bytesOf } from './layout.js';
import { bundledAt, Shader, type KernelContext } from './shader.js';
import { toPair } from './syntax.js';
import { THREADS } from './tiles.js';

/** Runs a statement for each `at` below `count`. */
export function eachWord(shader: Shader, count: Extent, statement: string): Dispatch {
  return shader.finish({ height: 1, grid: (sizes) => [Math.ceil(sizes.of(count) / THREADS), 1] }, [
    `let at = group.x * ${THREADS} + thread;`,
    `if (at < ${shader.size('count', count)}) { ${statement} }`,
  ]);
}

/** Copies the bundled sources into one buffer. */
export function bundling(context: KernelContext): { bundle?: Scratch; dispatches: Dispatch[] } {
  const { bundled } = context.sources;
  if (bundled.length === 0) return { dispatches: [] };
  const bundle: Scratch = { kind: 'scratch', bytes: product(bundledAt(context), 4) };
  const dispatches = bundled.map((image) => {
    const shader = new Shader(context);
    const bytes = bytesOf(shader.descOf(image));
    const [from, to] = [shader.whole(image, bytes, 'read-only-storage'), shader.whole(bundle, bundle.bytes, 'storage')];
    const start = shader.size('start', bundledAt(context, image));
    return eachWord(shader, quotient(bytes, 4), `${to}[${start} + at] = ${from}[at];`);
  });
  return { bundle, dispatches };
}

/** Computes the uniforms that depend on reductions. */
export function residentUniforms(context: KernelContext): { resident?: Scratch; dispatches: Dispatch[] } {
  const uniforms = context.kernel.residentUniforms;
  if (uniforms.length === 0) return { dispatches: [] };
  const resident: Scratch = { kind: 'scratch', bytes: roundUp(8 * uniforms.length, 16) };
  const shader = new Shader(context);
  const buffer = shader.whole(resident, resident.bytes, 'storage', 'array<vec2u>');
  const code = new CellCode(shader);
  const stores = uniforms.map((each, index) => `${buffer}[${index}] = ${toPair(code.uniformValue(each), each.type)};`);
  return { resident, dispatches: [shader.finish({ ...ONE_WORKGROUP, threads: 1 }, [...code.lines, ...stores])] };
}
