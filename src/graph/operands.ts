// What ops take where they need an image or a number.
import type { Channels, Depth } from '../core/depth.js';
import type { MatDesc } from '../core/desc.js';
import type { MatData } from '../core/mat.js';
import type { BrowserType } from '../core/platform.js';
import type { GArray, GMat, GOpaque, GScalar } from './values.js';

/** What a browser can draw. It is RGBA. */
export type BrowserImage =
  | BrowserType<'ImageData'>
  | BrowserType<'HTMLCanvasElement'>
  | BrowserType<'OffscreenCanvas'>
  | BrowserType<'HTMLImageElement'>
  | BrowserType<'SVGImageElement'>
  | BrowserType<'HTMLVideoElement'>
  | BrowserType<'ImageBitmap'>
  | BrowserType<'VideoFrame'>;

/** An image of the graph, or one that exists: a `Mat`, a `GpuMat`, an image of the browser's, or an `ImageRef` within a `define`. */
export type ImageOperand<D extends Depth = Depth, C extends Channels = Channels> =
  | GMat<D, C>
  | (MatDesc<D, C> & ({ readonly data: MatData } | { readonly isOnDevice: boolean } | { readonly kind: 'image' }))
  | BrowserImage;

/** A number that is constant, or comes from the graph. */
export type NumberOperand = number | GScalar | GOpaque<number>;

/** A `T` that may come from the graph, whole or in any of its parts. */
export type Computed<T> = T extends number
  ? T | GScalar | GOpaque<number>
  : T extends object
    ? | GOpaque<T>
      | (T extends readonly (infer Item)[] ? GArray<Item> : never)
      | { readonly [Key in keyof T]: Computed<T[Key]> }
    : T;
