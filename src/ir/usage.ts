// What an expression reads and how much work it is: the facts that fusion and the backends decide by.
import { cached, unique } from '../core/collections.js';
import { countOf, type Expr } from './expr.js';
import { Varies, type Gather, type Load, type Range, type Table, type ValueId } from './forms.js';
import type { HostStep, Kernel, KernelBody } from './plan.js';
import { within } from './range.js';
import { hintOf } from './sizes.js';
import type { Stage } from './stage.js';
import { nodesOf } from './walk.js';

/** One read of an image. For a load, `x` and `y` bound its offsets; for a gather, its coordinates. */
export interface Read {
  readonly form: Load | Gather;
  readonly args: readonly Expr[];
  readonly x: Range;
  readonly y: Range;
  /** How often it happens for one element: the product of the loops around it. */
  readonly repeats: number;
}

export interface Usage {
  readonly reads: readonly Read[];
  readonly images: readonly ValueId[];
  readonly scalars: readonly ValueId[];
  readonly tables: readonly Table[];
  /** The largest subexpressions that depend on run-time scalars alone. The executor computes them for a kernel. */
  readonly uniforms: readonly Expr[];
  /** The nodes that a kernel itself evaluates, with each uniform as a leaf. */
  readonly nodes: readonly Expr[];
  /** Operations for one element. */
  readonly work: number;
}

const usages = new WeakMap<Expr, Usage>();

export const repeatsOf = (expr: Expr): number =>
  expr.indices.reduce((repeats, index) => repeats * hintOf(countOf(index)), 1);

const isRunTimeUniform = (expr: Expr): boolean => expr.isUniform && expr.varies === Varies.scalars;

export function usageOf(body: Expr): Usage {
  return cached(usages, body, () => {
    const nodes = nodesOf(body, (expr) => !isRunTimeUniform(expr));
    const uniforms = nodes.filter(isRunTimeUniform);
    const reads: Read[] = [];
    const tables: Table[] = [];
    let work = 0;
    for (const node of nodes) {
      const { form, args } = node;
      if (node.isUniform) continue;
      work += repeatsOf(node);
      if (form.op === 'lookup') tables.push(form.table);
      if (form.op === 'load' || form.op === 'gather') {
        reads.push({ form, args, x: args[0].range, y: args[1].range, repeats: repeatsOf(node) });
      }
    }
    const scalars = unique(uniforms.flatMap(scalarsIn));
    const images = unique(reads.map(({ form }) => form.source));
    return { reads, images, scalars, tables: unique(tables), uniforms, nodes, work };
  });
}

/** The values that a stage reads. */
export function inputsOf(stage: Stage): readonly ValueId[] {
  if (stage.kind === 'constant') return [];
  if (stage.kind === 'host') return unique(stage.inputs);
  const { images, scalars } = usageOf(stage.body);
  return [...images, ...scalars];
}

/** Whether the read is of the very pixel being computed. */
export function isPointwise({ form, x, y }: Read): boolean {
  return form.op === 'load' && within(x, 0, 0) && within(y, 0, 0);
}

/** The images that a kernel's stages read from outside it. */
export function kernelInputs({ stages }: KernelBody): ValueId[] {
  const read = unique(stages.flatMap(({ body }) => usageOf(body).images));
  return read.filter((image) => !stages.some(({ id }) => id === image));
}

/** The values of any kind that a kernel or host step takes from its backend's memory, and those that it leaves there. */
export function trafficOf(step: Kernel | HostStep): { reads: readonly ValueId[]; writes: readonly ValueId[] } {
  if (step.kind === 'host') return { reads: inputsOf(step.stage), writes: [step.stage.id] };
  return { reads: kernelInputs(step), writes: step.outputs };
}

/** The run-time scalars that an expression reads. */
export function scalarsIn(expr: Expr): ValueId[] {
  return unique(nodesOf(expr).flatMap(({ form }) => (form.op === 'scalar' ? [form.source] : [])));
}
