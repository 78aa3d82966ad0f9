// The code that only some kinds of stage need. link.ts fills each member in before such a stage can exist.
import type { Kernel, Metas } from '../../ir/plan.js';
import type { ImageDesc, Shape } from '../../ir/shapes.js';
import type { HistogramStage, ReduceStage } from '../../ir/stage.js';
import type { Draw } from './codegen/draw.js';
import type { Shader } from './codegen/shader.js';
import type { GL } from './runtime/context.js';

interface Linked {
  reduce: (shader: Shader, stage: ReduceStage) => Draw[];
  withUniformsDraw: (kernel: Kernel, values: Metas) => [Shader, Draw];
  histogram: (shader: Shader, stage: HistogramStage) => Draw[];
  cellsOf: (stage: HistogramStage, result: Shape) => ImageDesc;
  addPoints: (gl: GL, count: number) => void;
}

export const linked = {} as Linked;
