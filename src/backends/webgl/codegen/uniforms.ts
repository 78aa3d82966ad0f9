// Uniforms that depend on reductions. A small draw computes them, so nothing is read back in between.
import type { Expr } from '../../../ir/expr.js';
import type { Kernel, Metas } from '../../../ir/plan.js';
import type { Draw, Temporary } from './draw.js';
import { Shader } from './shader.js';
import { block, FRAGMENT_POSITION, toWords } from './syntax.js';
import { TexelCode } from './texel-code.js';

/** The draw that computes a kernel's resident uniforms, a texel each, and a shader for the kernel that reads them. */
export function withUniformsDraw(kernel: Kernel, values: Metas): [Shader, Draw] {
  const { residentUniforms } = kernel;
  const target: Temporary = { desc: { width: residentUniforms.length, height: 1, depth: 'i32', channels: 4 } };
  class Reading extends Shader {
    override uniform(expr: Expr): string | undefined {
      const { form, type } = expr;
      const index = this === writer ? -1 : residentUniforms.indexOf(expr);
      return (
        super.uniform(expr) ??
        (index >= 0
          ? this.words(target, `${index}, 0`, type)
          : form.op === 'scalar' && expr.isUniform
            ? this.words(form.source, `${form.channel}, 0`, type)
            : undefined)
      );
    }
  }
  const writer: Shader = new Reading(kernel, values);
  const code = new TexelCode(writer, target.desc);
  const choices = residentUniforms.map((uniform, index) => {
    const value = code.scalarOf(uniform, { pixel: 0, channel: 0 });
    return `if (column == ${index}) result0.xy = ${toWords(value, uniform.type)};`;
  });
  const main = block('void main()', [...FRAGMENT_POSITION, ...code.lines, 'result0 = ivec4(0);', ...choices]);
  const { sources, dims } = writer;
  return [
    new Reading(kernel, values),
    { shader: writer.finish('out ivec4 result0;', main), sources, dims, targets: [target] },
  ];
}
