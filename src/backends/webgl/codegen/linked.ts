// The code that only some kinds of stage need. link.ts fills each member in before such a stage can exist.
import type { Kernel, Metas } from '../../../ir/plan.js';
import type { ImageDesc, Shape } from '../../../ir/shapes.js';
import type { HistogramStage, ReduceStage } from '../../../ir/stage.js';
import type { Draw } from './draw.js';
import type { Shader } from './shader.js';

interface Linked {
  reduce: (shader: Shader, stage: ReduceStage) => Draw[];
  withUniformsDraw: (kernel: Kernel, values: Metas) => [Shader, Draw];
  histogram: (shader: Shader, stage: HistogramStage) => Draw[];
  cellsOf: (stage: HistogramStage, result: Shape) => ImageDesc;
  addPoints: (gl: WebGL2RenderingContext, count: number) => void;
}

export const linked = {} as Linked;
