// A stage that is not a map carries each backend's code for its kind, as a node carries its op. A bundler then drops the
// kinds that no op of a program uses.
import type { Metas } from '../ir/plan.js';
import type { HostStage, MapStage, PixelStage } from '../ir/stage.js';
import type { Uniforms, View } from './reference/interpret.js';
import type { Rows } from './wasm/rows.js';
import type { GL } from './webgl/context.js';
import type { Device } from './webgl/device.js';
import type { Draw } from './webgl/draws.js';
import type { Shader } from './webgl/shader.js';
import type { Prepared } from './webgl/user-shader.js';

export interface Lowering<S extends PixelStage> {
  /** Fills the stage's image, or returns its totals. */
  readonly reference: (stage: S, view: View, uniforms: Uniforms) => unknown;
  /** Emits one row, in lanes of `interleaved` channels where there is a choice. */
  readonly wasm: (rows: Rows, stage: S, interleaved: number) => void;
  /** Absent for a kind that expands into maps on a GPU. */
  readonly webgl?: (shader: Shader, stage: S) => Draw[];
}

/** For a host stage that has a form for a GPU. */
export interface HostLowering {
  readonly webgl: (gl: GL, device: Device, stage: HostStage, values: Metas) => Prepared;
}

export const loweringOf = ({ lowering }: Exclude<PixelStage, MapStage>): Lowering<PixelStage> =>
  lowering as Lowering<PixelStage>;
