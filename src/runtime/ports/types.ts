// How the names and types given to GComputation become the types of compile and run.
import type { DeviceMat, DeviceMatND } from '../../backends/device-image.js';
import type { Channels, Depth } from '../../core/depth.js';
import type { MatDesc, PixelFormat, Size } from '../../core/desc.js';
import type { YuvDesc, YuvFrameLike } from '../../core/frame.js';
import type { Mat, MatLike, MayBe } from '../../core/mat.js';
import type { MatND } from '../../core/mat-nd.js';
import type { BrowserType } from '../../core/platform.js';
import type { BrowserImage } from '../../graph/operands.js';
import type { GArray, GFrame, GMat, GOpaque, GScalar, GValue, OutputFor } from '../../graph/values.js';

/** Graph values by name. */
export type NamedValues = Readonly<Record<string, GValue>>;

type Canvas = BrowserType<'HTMLCanvasElement'> | BrowserType<'OffscreenCanvas'>;
type IfRgba<D, C, T> = 'u8' extends D ? (4 extends C ? T : never) : never;

/** A Mat whose type is known only at run time, such as one read from a file, passes here and is checked then. */
type Image<D extends Depth, C extends Channels> = MatLike<D, C> | (MatLike & MayBe<D, C>) | DeviceMat<D, C>;

/** What a run takes for a placeholder. */
export type InputFor<V> =
  V extends GMat<infer D, infer C>
    ? Image<D, C> | IfRgba<D, C, BrowserImage>
    : V extends GScalar
      ? number | readonly number[]
      : V extends GArray<infer T>
        ? readonly T[]
        : V extends GOpaque<infer T>
          ? T
          : V extends GFrame
            ? YuvFrameLike | Image<'u8', 4> | BrowserImage
            : never;

export type { OutputFor };

type NamesOf<Values, Kind> = { [Name in keyof Values]: Values[Name] extends Kind ? Name : never }[keyof Values];

/** The names of the images among some values. */
export type ImageNames<Values> = NamesOf<Values, GMat>;

/** The inputs of a run, by name. */
export type Inputs<I> = { readonly [Name in keyof I]: InputFor<I[Name]> };

/** The results of a run, by name. Where `into` gave a target, that is the result. */
export type Outputs<O, Into = unknown> = {
  -readonly [Name in keyof O]: Name extends keyof Into
    ? Into[Name] extends Mat | undefined
      ? OutputFor<O[Name]>
      : NonNullable<Into[Name]> | (undefined extends Into[Name] ? OutputFor<O[Name]> : never)
    : OutputFor<O[Name]>;
};

/** A desc for each image input. An image will do, and a size is enough for a placeholder with a type. */
export type Descs<I> = {
  readonly [Name in NamesOf<I, GMat | GFrame>]:
    (I[Name] extends GMat ? Size & Partial<PixelFormat> : YuvDesc) | InputFor<I[Name]> | Stack<I[Name]>;
} & { readonly [Name in Exclude<keyof I, NamesOf<I, GMat | GFrame>>]?: InputFor<I[Name]> };

/** As {@link Descs}, where a desc may leave out the size, or all of it. */
export type OpenDescs<I> = {
  readonly [Name in NamesOf<I, GMat | GFrame>]:
    | Descs<I>[Name]
    | ((I[Name] extends GMat ? Partial<PixelFormat> : Partial<Omit<YuvDesc, keyof Size>>) & {
        readonly width?: undefined;
        readonly height?: undefined;
      });
} & Omit<Descs<I>, NamesOf<I, GMat | GFrame>>;

/** What was inferred of each output, where that may not be all. */
export type OpenOutputDescs<O> = { readonly [Name in keyof O]: Partial<OutputDescs<O>[Name]> };

/** What was inferred of each output. */
export type OutputDescs<O> = {
  readonly [Name in keyof O]: O[Name] extends GMat<infer D, infer C>
    ? MatDesc<D, C>
    : O[Name] extends GScalar
      ? { readonly channels: Channels }
      : Record<string, never>;
};

/** Images, canvases or YUV frames to fill, by output name. */
export type Targets<O> = {
  readonly [Name in NamesOf<O, GMat | GFrame>]?: O[Name] extends GMat<infer D, infer C>
    ? Image<D, C> | IfRgba<D, C, BrowserType<'ImageData'>> | ('u8' extends D ? Canvas : never)
    : YuvFrameLike;
};

type Stack<V> = V extends GMat<infer D, infer C> ? MatND<D, C> | DeviceMatND<D, C> : never;

/** The inputs of a batch. */
export type BatchInputs<I> = { readonly [Name in keyof I]: InputFor<I[Name]> | Stack<I[Name]> };

/** Stacks to fill, by output name. */
export type BatchTargets<O> = { readonly [Name in ImageNames<O>]?: Stack<O[Name]> };

/** The results of a batch. */
export type BatchOutputs<O, Into> = {
  -readonly [Name in keyof O]: Name extends keyof Into
    ? NonNullable<Into[Name]>
    : O[Name] extends GMat<infer D, infer C>
      ? MatND<D, C>
      : OutputFor<O[Name]>[];
};

/** The options of one run. */
export interface RunOptions<Into = unknown> {
  /** Where to put results instead of in new Mats. A run that fails leaves them as they were, unless it is cut short in its last kernel. */
  readonly into?: Into;
  /** Rejects the run at its next step, with the code `aborted`. */
  readonly signal?: AbortSignal;
  /** True promises to leave the input images alone until the run settles, so that none is copied for a wait. Default: false. */
  readonly borrow?: boolean;
}

/** Values by name, where their types are not known. */
export type Results = Record<string, unknown>;
