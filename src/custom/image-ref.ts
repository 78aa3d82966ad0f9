// Images and descs as users' ops see them. Their sides are plain numbers, so reading one ties the build to that number. Passing
// the object on does not.
import type { Channels, Depth } from '../core/depth.js';
import type { MatDesc } from '../core/desc.js';
import { definition, isGValue } from '../graph/values.js';
import type { Expr, Term } from '../ir/expr.js';
import type { Border, BorderMode, ChannelChoice } from '../ir/forms.js';
import { ImageRef as StageImage } from '../ir/language.js';
import type { ImageDesc } from '../ir/shapes.js';
import { pinned } from '../ir/sizes.js';

const originals = new WeakMap<object, ImageDesc>();

function withSides<T extends object>(view: T, original: ImageDesc): T & MatDesc {
  originals.set(view, original);
  for (const side of ['width', 'height'] as const) {
    let assigned: number | undefined;
    Object.defineProperty(view, side, {
      enumerable: true,
      get: () => assigned ?? pinned(`the ${side} that its definition reads`, original[side]),
      set(value: number) {
        assigned = value;
        originals.delete(view);
      },
    });
  }
  return view as T & MatDesc;
}

/** A desc for a user's code. */
export const plainDesc = (desc: ImageDesc): MatDesc => withSides({ ...desc }, desc);

/** An image, as an op's definition reads it. */
export class ImageRef implements MatDesc {
  readonly kind = 'image';
  /** Reading it makes each other width take a build of its own. */
  declare readonly width: number;
  /** Reading it makes each other height take a build of its own. */
  declare readonly height: number;
  readonly depth: Depth;
  readonly channels: Channels;
  readonly #image: StageImage;

  /** @internal */
  constructor(image: StageImage) {
    this.#image = image;
    this.depth = image.depth;
    this.channels = image.channels;
    withSides(this, image);
  }

  /** The desc of an image that is like this one but for `changes`. */
  desc(changes: Partial<MatDesc>): MatDesc {
    return plainDesc(this.#image.desc(changes));
  }

  /** The element at the pixel and channel being computed. One channel serves every channel. */
  get value(): Expr {
    return this.#image.value;
  }

  /** One channel of the pixel being computed. */
  channel(channel: number): Expr {
    return this.#image.channel(channel);
  }

  /** The element at an offset that is constant or follows a loop's counter. */
  at(dx: Term, dy: Term, beyond?: Border | BorderMode, channel?: ChannelChoice): Expr {
    return this.#image.at(dx, dy, beyond, channel);
  }

  /** The element at computed coordinates, which are clamped to the image. */
  sample(x: Term, y: Term, channel?: ChannelChoice): Expr {
    return this.#image.sample(x, y, channel);
  }

  /** A border for reading this image. `values` count for `constant` only: one for all channels, or one each. */
  border(mode: BorderMode, values?: readonly number[]): Border {
    return this.#image.border(mode, values);
  }
}

export const forUser = (value: unknown): unknown => (value instanceof StageImage ? new ImageRef(value) : value);

/** What a user's code hands back, with the sides that it never read left open. */
export function fromUser(given: unknown): unknown {
  const value = isGValue(given) ? definition.expand?.(given) : given;
  const original = originals.get(value as object);
  if (!original || value instanceof ImageRef) return original ?? value;
  const { depth, channels } = value as MatDesc;
  return { ...original, depth, channels };
}
