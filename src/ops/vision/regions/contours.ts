// Suzuki and Abe's border following, started only at the ends of runs.
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import { Mat } from '../../../core/mat.js';
import { image, numeric, oneOf, setting, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { Computed } from '../../../graph/operands.js';
import type { GArray } from '../../../graph/values.js';
import { padded } from '../../../ir/coordinates.js';
import { plus } from '../../../ir/extents.js';
import { linkSampling } from '../../../stages/links.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { checkPoint, partOf } from '../lists.js';
import { BYTES, runsOf, type Marks } from '../marks.js';
import { dominantPoints, type Curvature } from './dominant-points.js';

const MODES = ['external', 'list', 'ccomp', 'tree'] as const;

/** Which contours are found: the outermost, all without a hierarchy, outlines above their holes, or all as they nest. */
export type RetrievalMode = (typeof MODES)[number];

/** The indices of a contour's neighbours in the hierarchy, or -1. */
export interface ContourLinks {
  readonly next: number;
  readonly previous: number;
  /** The first. */
  readonly child: number;
  readonly parent: number;
}

interface Border {
  readonly points: Point[];
  readonly isHole: boolean;
  /** The border around it. */
  readonly outer: Border | undefined;
  /** In the hierarchy that was asked for, in the order of their finding. */
  readonly children: Border[];
}

/** Counter-clockwise from the east. */
const STEPS_X = [1, 1, 0, -1, -1, -1, 0, 1];
const STEPS_Y = [0, -1, -1, -1, 0, 1, 1, 1];
const [EAST, WEST] = [0, 4];
/** A pixel is 0, or one of these. `closed` is on a border that has passed the 0 to its east. */
const State = { fresh: 1, passed: 2, closed: 3 } as const;

/**
 * Makes plain points with a hidden class of their own. All literals `{ x, y }` share one, so after any of them has held a
 * fraction, V8 boxes every coordinate, which takes twice as long as the tracing.
 */
const WholePoint = Object.assign(
  function (this: { x: number; y: number }, x: number, y: number) {
    this.x = x;
    this.y = y;
  },
  { prototype: Object.prototype },
) as unknown as new (x: number, y: number) => Point;

class Tracer {
  readonly #states: Uint8Array;
  readonly #steps: Int32Array;

  /** `framed` has a frame of zeros, and `owners` gets the number of the border that each pixel last counted for. */
  constructor(
    framed: Mat,
    readonly owners: Int32Array,
    readonly isSimple: boolean,
    readonly offset: Point,
  ) {
    this.#states = framed.data as Uint8Array;
    this.#steps = Int32Array.from(STEPS_X, (dx, way) => dx + STEPS_Y[way] * framed.stride);
  }

  follow(start: number, x: number, y: number, isHole: boolean, owner: number): Point[] {
    const states = this.#states;
    const steps = this.#steps;
    const {
      owners,
      isSimple,
      offset: { x: offsetX, y: offsetY },
    } = this;
    const outside = isHole ? EAST : WEST;
    let way = (outside + 7) & 7;
    while (way !== outside && states[start + steps[way]] === 0) way = (way + 7) & 7;
    if (way === outside) {
      states[start] = State.closed;
      owners[start] = owner;
      return [new WholePoint(x + offsetX, y + offsetY)];
    }
    const points: Point[] = [];
    const last = start + steps[way];
    for (let at = start, heading = way ^ 4; ; way = heading ^ 4) {
      const back = way;
      do way = (way + 1) & 7;
      while (states[at + steps[way]] === 0);
      const hasPassedEast = way > EAST && way <= back;
      if (hasPassedEast || states[at] === State.fresh) {
        states[at] = hasPassedEast ? State.closed : State.passed;
        // Only the ends of runs are asked, and each write is a miss in the cache.
        if (states[at - 1] === 0 || states[at + 1] === 0) owners[at] = owner;
      }
      if (way !== heading || !isSimple) points.push(new WholePoint(x + offsetX, y + offsetY));
      heading = way;
      if (at === last && at + steps[way] === start) return points;
      at += steps[way];
      x += STEPS_X[way];
      y += STEPS_Y[way];
    }
  }
}

/** Returns the frame, whose children are the top of the hierarchy. */
function bordersIn(
  { columns, starts }: Marks,
  framed: Mat,
  tracer: Tracer,
  mode: RetrievalMode,
  curvature?: Curvature,
): Border {
  const frame: Border = { points: [], isHole: true, outer: undefined, children: [] };
  const borders = [frame];
  for (let y = 0; y < starts.length - 1; y++) {
    for (let end = starts[y], before = -1; end < starts[y + 1]; end++) {
      const isHole = end % 2 === 1;
      const x = columns[end] - (end % 2);
      const at = (y + 1) * framed.stride + x + 1;
      if (isHole ? framed.data[at] !== State.closed : framed.data[at] === State.fresh) {
        const beside = before < 0 ? frame : borders[tracer.owners[before]];
        const outer = (isHole === beside.isHole ? beside.outer : beside) ?? frame;
        const traced = tracer.follow(at, x, y, isHole, borders.length);
        const points = curvature ? dominantPoints(traced, curvature) : traced;
        const border = { points, isHole, outer, children: [] };
        borders.push(border);
        (mode === 'list' || (mode === 'ccomp' && !isHole) ? frame : outer).children.push(border);
      }
      before = at;
    }
  }
  return frame;
}

/** Depth first, and the last that was found first, as in OpenCV. */
function listed(frame: Border, isDeep: boolean): { contours: Point[][]; hierarchy: ContourLinks[] } {
  const contours: Point[][] = [];
  const hierarchy: { -readonly [Key in keyof ContourLinks]: number }[] = [];
  const stack = [{ rest: frame.children, parent: -1, previous: -1 }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const { rest, parent, previous } = top;
    const border = rest.pop();
    if (!border) {
      stack.pop();
      continue;
    }
    const index = contours.push(border.points) - 1;
    hierarchy.push({ next: -1, previous, child: -1, parent });
    if (previous >= 0) hierarchy[previous].next = index;
    else if (parent >= 0) hierarchy[parent].child = index;
    top.previous = index;
    if (isDeep && border.children.length > 0) stack.push({ rest: border.children, parent: index, previous: -1 });
  }
  return { contours, hierarchy };
}

/**
 * The borders of the regions of pixels that are not 0, with OpenCV's points and order. `'simple'` keeps only the ends of
 * straight stretches, and the two `'tc89'` methods keep Teh and Chin's dominant points. `offset` is added to every point.
 *
 * @opencv `findContours`
 * @example findContours(binary, 'external', 'simple').contours
 */
export const findContours: <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  mode: RetrievalMode,
  method: 'none' | 'simple' | 'tc89_l1' | 'tc89_kcos',
  options?: {
    /** Is added to every point. Default: none. */
    readonly offset?: Computed<Point>;
  },
) => { contours: GArray<Point[]>; hierarchy: GArray<ContourLinks> } = defineMultiOp({
  name: 'findContours',
  links: [linkSampling],
  args: { src: image, mode: oneOf(MODES), method: oneOf(['none', 'simple', 'tc89_l1', 'tc89_kcos']) },
  options: { offset: withDefault(setting(numeric(checkPoint)), { x: 0, y: 0 }) },
  returns: { contours: 'array', hierarchy: 'array' },
  format({ src }) {
    checkImageChannels('src', src, 1);
    return {};
  },
  define({ src, mode, method, offset }, stages) {
    const binary = stages.map(src.desc(BYTES), src.value.eq(0).select(0, State.fresh));
    const rect = { x: -1, y: -1, width: plus(src.width, 2), height: plus(src.height, 2) };
    let scratch = { states: new Uint8Array(), owners: new Int32Array() };
    const inputs = [
      runsOf(stages, src),
      padded(stages, binary, rect, binary.border('constant')),
      refOf(stages, offset),
    ];
    const found = stages.host({ kind: 'opaque' }, inputs, ([runs, mat, shift]) => {
      const { data, stride, width, height } = mat as Mat;
      // The owners are read only where this run has written them.
      if (scratch.states.length < data.length)
        scratch = { states: new Uint8Array(data.length), owners: new Int32Array(data.length) };
      scratch.states.set(data);
      const framed = new Mat({ width, height, ...BYTES, stride }, scratch.states);
      const tracer = new Tracer(framed, scratch.owners, method === 'simple', shift as Point);
      const curvature = method === 'none' || method === 'simple' ? undefined : method;
      return listed(bordersIn(runs as Marks, framed, tracer, mode, curvature), mode !== 'external');
    });
    type Found = ReturnType<typeof listed>;
    return {
      contours: partOf(stages, found, 'array', ({ contours }: Found) => contours),
      hierarchy: partOf(stages, found, 'array', ({ hierarchy }: Found) => hierarchy),
    };
  },
});
