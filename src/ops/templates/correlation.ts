// Correlations of an image with a window, at each placement of it inside the image.
import { times } from '../../core/collections.js';
import type { Size } from '../../core/desc.js';
import { padded, transposed } from '../../ir/coordinates.js';
import { constant, type Expr } from '../../ir/expr.js';
import { minus, plus, quotientUp, type Extent } from '../../ir/extents.js';
import { byChannel, loop, positionIn, type ImageRef } from '../../ir/language.js';
import type { ImageDesc, Shape } from '../../ir/shapes.js';
import { derived, pinned } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { sumOf } from '../support/convolve.js';
import { Axis, complexProduct, fft, smoothLength, TRANSFORM_LENGTH } from '../support/fft.js';
import type { FloatDepth } from '../support/types.js';

/** For a window of more pixels than this, Fourier transforms cost less than the sum. */
export const LARGEST_SUMMED = 300;

export const channelsOf = ({ channels }: ImageRef): number[] => times(channels, (channel) => channel);

type Signal = (x: Expr, y: Expr) => Expr;

/** The sum of a term over the offsets of a window. */
export function overWindow({ width, height }: Size, term: Signal): Expr {
  return loop('add', height, (dy) => loop('add', width, (dx) => term(dx, dy)));
}

/** Correlates by Fourier transforms. The upper and the lower half of the placements ride as one complex signal. */
export class Spectra {
  readonly #desc: ImageDesc & Size;
  readonly #half: Extent;
  readonly #down: Axis;

  constructor(
    readonly stages: StageBuilder,
    readonly src: Shape,
    readonly window: Size,
    readonly placements: Shape,
    readonly type: FloatDepth,
  ) {
    const lengthFor = (least: Extent): number => pinned(TRANSFORM_LENGTH, derived([least], smoothLength));
    this.#half = quotientUp(placements.height, 2);
    this.#desc = {
      width: lengthFor(src.width),
      height: lengthFor(plus(this.#half, window.height - 1)),
      depth: type,
      channels: 2,
    };
    this.#down = new Axis(stages, 'y');
  }

  /** The spectrum of a signal of the image's size. */
  ofImage(signal: Signal): ImageRef {
    const { width, height } = this.src;
    // What lies past the image reaches no placement. With its own clamps, `sample` need not specialise on an exact fit.
    return this.#spectrumOf(this.#desc.width, (x, y) =>
      byChannel(
        [y, y.add(this.#half)].map((row) => signal(x.min(minus(width, 1)), row.min(minus(height, 1))).to(this.type)),
      ),
    );
  }

  /** The spectrum of a signal of the window's size. */
  ofWindow(signal: Signal): ImageRef {
    return this.#spectrumOf(this.window.width, (x, y) =>
      byChannel([y.lt(this.window.height).select(signal(x, y).to(this.type), 0), constant(0, this.type)]),
    );
  }

  /** The sum of the correlations of some pairs of spectra, at the placement being computed. */
  correlation(pairs: readonly (readonly [image: ImageRef, window: ImageRef])[]): Expr {
    const [desc, down, half] = [this.#desc, this.#down, this.#half];
    const products = pairs.map(([a, b]) =>
      complexProduct((part) => (part === 'same' ? a.value : a.channel(part)), b.channel(0), b.channel(1).mul(-1)),
    );
    const spectrum = this.stages.map({ ...desc, width: desc.height, height: desc.width }, sumOf(products));
    const scores = fft(down, transposed(this.stages, fft(down, spectrum, 1)), 1);
    const { x, y } = positionIn(this.placements);
    return y
      .lt(half)
      .select(scores.sample(x, y, 0), scores.sample(x, y.sub(half), 1))
      .mul(1 / (desc.width * desc.height));
  }

  /** Spectra stay transposed. */
  #spectrumOf(width: number, signal: Signal): ImageRef {
    const [{ stages }, desc] = [this, this.#desc];
    const columns = fft(
      this.#down,
      stages.map({ ...desc, width }, ({ x, y }) => signal(x, y)),
      -1,
    );
    const turned = transposed(stages, columns);
    const whole =
      width === desc.width
        ? turned
        : padded(stages, turned, { x: 0, y: 0, width: desc.height, height: desc.width }, turned.border('constant'));
    return fft(this.#down, whole, -1);
  }
}
