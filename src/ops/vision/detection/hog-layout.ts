// The options of HOG, and where its windows and blocks lie.
import { invalid } from '../../../core/check.js';
import { roundUp } from '../../../core/collections.js';
import { showSize, type Size } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { flag, integer, number, numeric, optional, positive, withDefault } from '../../../graph/args.js';
import type { Computed, NumberOperand } from '../../../graph/operands.js';
import { greater, plus, product, quotient, type Extent } from '../../../ir/extents.js';
import type { Shape } from '../../../ir/shapes.js';
import { checkWindow, windowSize } from '../../support/window.js';

/** A size, or the side of a square. */
type Sides = NumberOperand | Computed<Size>;

/** How a window is described. The defaults are those of OpenCV's `HOGDescriptor()`, and make 3780 numbers. */
export interface HogOptions {
  /** What one descriptor covers. Default: 64x128. */
  readonly winSize?: Sides;
  /** The cells that are normalised together, of which there may be 64. Default: 16. */
  readonly blockSize?: Sides;
  /** From block to block. Whole strides must lead from one edge of the window to the other. Default: 8. */
  readonly blockStride?: Sides;
  /** The pixels of one histogram. It divides `blockSize`. Default: 8. */
  readonly cellSize?: Sides;
  /** The directions in a histogram, from 2 to 180. Default: 9. */
  readonly nbins?: NumberOperand;
  /** Of the Gaussian that weighs a block's pixels. Default, and for 0 or less: a quarter of the block's mean side. */
  readonly winSigma?: NumberOperand;
  /** A normalised block is cut off at this, and normalised again. Default: 0.2. */
  readonly l2HysThreshold?: NumberOperand;
  /** Whether to take the root of each pixel first. Default: true. */
  readonly gammaCorrection?: boolean;
  /** Whether the bins cover a whole turn instead of half. Default: false. */
  readonly signedGradient?: boolean;
  /** From window to window. Default: `cellSize`, but `blockStride` in {@link hogDetectMultiScale}. */
  readonly winStride?: Sides;
  /** How far windows may reach out of the image, which is reflected there. It is rounded up to the grid of the blocks. Default: 0. */
  readonly padding?: Sides;
}

export const HOG_OPTIONS = {
  winSize: withDefault(windowSize, { width: 64, height: 128 }),
  blockSize: withDefault(windowSize, 16),
  blockStride: withDefault(windowSize, 8),
  cellSize: withDefault(windowSize, 8),
  nbins: withDefault(integer(2, 180), 9),
  winSigma: withDefault(number, -1),
  l2HysThreshold: withDefault(positive, 0.2),
  gammaCorrection: withDefault(flag, true),
  signedGradient: withDefault(flag, false),
  winStride: optional(windowSize),
  padding: withDefault(
    numeric((subject, value) => checkWindow(subject, value, 0)),
    0,
  ),
};

export interface Hog extends Readonly<Record<'winSize' | 'blockSize' | 'blockStride' | 'cellSize' | 'padding', Size>> {
  readonly nbins: number;
  readonly winSigma: number;
  readonly l2HysThreshold: number;
  readonly gammaCorrection: boolean;
  readonly signedGradient: boolean;
  readonly winStride: Size | undefined;
}

const SIDES = ['width', 'height'] as const;

/** Each cell of a block is two stages. */
const MOST_CELLS = 64;
const LONGEST_DESCRIPTOR = 2 ** 22;

/** Checks that the sizes fit together, and gives the numbers in a descriptor. */
export function descriptorLength({ winSize, blockSize, blockStride, cellSize, nbins }: Hog): number {
  let [blocks, cells] = [1, 1];
  for (const side of SIDES) {
    const strides = (winSize[side] - blockSize[side]) / blockStride[side];
    if (blockSize[side] % cellSize[side] !== 0)
      throw invalid('blockSize', `a whole number of ${showSize(cellSize)} cells`, showSize(blockSize));
    if (strides < 0 || !Number.isInteger(strides))
      throw invalid(
        'winSize',
        `a ${showSize(blockSize)} block and whole strides of ${showSize(blockStride)}`,
        showSize(winSize),
      );
    blocks *= strides + 1;
    cells *= blockSize[side] / cellSize[side];
  }
  if (cells > MOST_CELLS) throw invalid('the cells in a block', `at most ${MOST_CELLS}`, cells);
  const length = blocks * cells * nbins;
  if (length <= LONGEST_DESCRIPTOR) return length;
  throw new FuseError(
    'limit_exceeded',
    `a descriptor would have ${length} numbers, above the limit of ${LONGEST_DESCRIPTOR}`,
  );
}

export const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));

/** Along one side. The blocks of all windows lie on one grid. */
export interface HogAxis {
  /** The pixels from one place of the grid to the next. */
  readonly step: number;
  readonly padding: number;
  readonly window: number;
  readonly block: number;
  readonly cell: number;
  readonly blocksInWindow: number;
  /** In places of the grid. */
  readonly blockStride: number;
  readonly windowStride: number;
  /** 0 or less if none fits. */
  readonly fitting: Extent;
  /** Those that are computed: at least one. */
  readonly windows: Extent;
  readonly places: Extent;
}

export type HogAxes = readonly [across: HogAxis, down: HogAxis];

export function axesOf(image: Shape, hog: Hog): HogAxes {
  const [across, down] = SIDES.map((side): HogAxis => {
    const [window, block, stride] = [hog.winSize[side], hog.blockSize[side], (hog.winStride ?? hog.cellSize)[side]];
    const step = greatestDivisor(stride, hog.blockStride[side]);
    const padding = roundUp(hog.padding[side], step);
    const fitting = quotient(plus(image[side], 2 * padding - window + stride), stride);
    const windows = greater(fitting, 1);
    return {
      step,
      padding,
      window,
      block,
      cell: hog.cellSize[side],
      blocksInWindow: (window - block) / hog.blockStride[side] + 1,
      blockStride: hog.blockStride[side] / step,
      windowStride: stride / step,
      fitting,
      windows,
      places: plus(product(windows, stride / step), (window - block - stride) / step + 1),
    };
  });
  return [across, down];
}
