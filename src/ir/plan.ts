// The compiled plan: what the passes hand to the backends and the executor.
import type { Expr } from './expr.js';
import type { Extent } from './extents.js';
import type { ValueId } from './forms.js';
import type { ImageDesc } from './shapes.js';
import type { SizeScope } from './sizes.js';
import type { ConstantStage, HostStage, Meta, OptionalKind, PixelStage, ScalarStage } from './stage.js';

/** The name of a backend. */
export type BackendId = string;

/** Stages that run together, as one loop nest or one draw. */
export interface KernelBody {
  /** Producers first. */
  readonly stages: readonly PixelStage[];
  /** The stages whose results are needed outside. The others never reach memory as whole images. */
  readonly outputs: readonly ValueId[];
}

export interface Kernel extends KernelBody {
  readonly kind: 'kernel';
  readonly backend: BackendId;
  /** Computed before each launch, and passed in this order. */
  readonly uniforms: readonly Expr[];
  /** Uniforms that the backend computes itself, from `uniforms` and from reductions that it still holds. */
  readonly residentUniforms: readonly Expr[];
}

export interface HostStep {
  readonly kind: 'host';
  /** The backend whose memory it works in. Without images it has none, and is no kernel. */
  readonly backend: BackendId | undefined;
  readonly stage: HostStage;
}

export interface ScalarStep {
  readonly kind: 'scalar';
  readonly stage: ScalarStage;
}

/** Copies an image from one island to another. */
export interface Transfer {
  readonly kind: 'transfer';
  readonly image: ValueId;
  readonly from: BackendId;
  readonly to: BackendId;
}

export type Step = Kernel | HostStep | ScalarStep | Transfer;

/** Memory in one backend, for images that are never live together. */
export interface Buffer {
  readonly backend: BackendId;
  readonly role: 'input' | 'constant' | 'output' | 'state' | 'scratch';
  readonly bytes: Extent;
  readonly images: readonly ValueId[];
}

/** A named input or output. */
export interface Port {
  readonly name: string;
  readonly id: number;
  /** The images that a frame consists of. */
  readonly planes?: readonly ValueId[];
}

/** A value that one run leaves to the next. */
export interface State {
  readonly previous: ValueId;
  readonly next: ValueId;
  /** A scalar that is 1 when there was no run before, and `previous` holds nothing. */
  readonly first: ValueId;
}

export type Metas = Readonly<Record<ValueId, Meta>>;

export interface Plan {
  /** Of the sizes that it leaves open, if it leaves any. */
  readonly scope: SizeScope | undefined;
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
  readonly states: readonly State[];
  readonly values: Metas;
  readonly steps: readonly Step[];
  readonly buffers: readonly Buffer[];
  readonly constants: readonly ConstantStage[];
}

/** What the passes ask a backend. */
export interface BackendTraits {
  readonly name: BackendId;
  /** The kinds of stage that it has code for, besides maps and reductions. The others expand into maps. */
  readonly stageKinds: readonly OptionalKind[];
  /** False for the reference, which runs stages exactly as the ops defined them. */
  readonly optimises: boolean;
  /** A GPU has no order among pixels and no native doubles, so some ops arrange their stages differently for one. */
  readonly isGpu: boolean;
  /** Whether a lookup in a table can beat the arithmetic that it stands for. */
  readonly tabulates: boolean;
  /** Whether it computes uniforms from its own reductions, because reading those back would stall it. */
  readonly computesUniforms: boolean;
  /** The most images and tables that one kernel can read. */
  readonly maxSources: number;
  /** Why it cannot run the stage, if it cannot. */
  refuses(stage: PixelStage | HostStage, values: Metas): string | undefined;
  /** The estimated price of these stages as one kernel, in any unit; `Infinity` if they cannot be one. */
  cost(kernel: KernelBody, values: Metas): number;
  /** The memory that an image takes. Images of one `shape` can use the same buffer in turn. */
  storage(desc: ImageDesc): { readonly shape: string; readonly bytes: Extent };
}

/** The desc of a value that is known to be an image. */
export function imageOf(values: Metas, id: ValueId): ImageDesc {
  return values[id] as ImageDesc;
}

/** Whether its state has images, which a change of size cannot keep. */
export const keepsImages = ({ states, values }: Plan): boolean =>
  states.some(({ previous }) => values[previous].kind === 'image');
