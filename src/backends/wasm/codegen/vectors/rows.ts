import { cached } from '../../../../core/collections.js';
import { periodOf } from '../../../../ir/borders.js';
import { minOf, minus, product, quotientUp, type Extent } from '../../../../ir/extents.js';
import type { Gather, Load, Range, ValueId } from '../../../../ir/forms.js';
import { magnitudeOf } from '../../../../ir/range.js';
import { isSized } from '../../../../ir/sizes.js';
import type { PixelStage } from '../../../../ir/stage.js';
import { usageOf } from '../../../../ir/usage.js';
import type { Code, LoopBounds, Operand, Scope, Value } from '../../assembler/code.js';
import { emitFunction } from '../../assembler/emit.js';
import type { Func } from '../../assembler/module.js';
import type { DataOffset } from '../../schedule/constants.js';
import type { Layout } from '../../schedule/layout.js';
import type { LineBuffer } from '../../schedule/line-buffers.js';

/** The addresses of rows, in any function whose first parameter is the workspace. */
export class Addresses {
  readonly workspace: Value;
  readonly constants: Value;

  constructor(
    readonly code: Code,
    readonly layout: Layout,
  ) {
    [this.workspace] = code.params;
    this.constants = code.op('i32.load', [this.workspace], layout.constantsSlot);
  }

  /** A constant, or a load of the number for the sizes that are bound. */
  operand(extent: Extent): Operand {
    return typeof extent === 'number'
      ? extent
      : this.code.op('i32.load', [this.constants], this.layout.constants.word(extent));
  }

  /** A place in the workspace, as an address and the offset for an instruction. */
  inWorkspace(offset: Extent): [address: Value, offset: number] {
    return typeof offset === 'number'
      ? [this.workspace, offset]
      : [this.code.add(this.workspace, this.operand(offset)), 0];
  }

  /** The same among the constants. */
  inConstants(offset: DataOffset): [address: Value, offset: number] {
    const { code, constants, layout } = this;
    if (typeof offset === 'number') return [constants, offset];
    return [code.add(constants, code.op('i32.load', [constants], layout.constants.word(offset))), 0];
  }

  /** Bounds for a loop over a stretch that some sizes may make empty. */
  stretch(from: Extent, to: Extent, step = 1): LoopBounds {
    return { from: this.operand(from), to: this.operand(to), step, mayBeEmpty: minOf(minus(to, from)) <= 0 };
  }

  /** The finished function. */
  emit(comment: string): Func {
    return emitFunction(this.code, comment, this.layout.sinkSlot);
  }

  /** Keeps the data that a function of these addresses reads. */
  keep(func: Func): Func {
    if (!isSized(this.layout.sizes)) return func;
    for (const { op, args, immediates } of func.body as readonly Partial<Value>[])
      if (op?.includes('.load') && args?.[0] === this.constants) this.layout.constants.noteLoad(immediates?.[0] ?? -1);
    return func;
  }

  imageAddress(image: ValueId): Value {
    return this.code.op('i32.load', [this.workspace], this.layout.imageSlots.get(image) as number);
  }

  /** Row `y` of a line buffer's ring, from the start of its padding, or of the whole image if there is no line. */
  rowAddress(image: ValueId, line: LineBuffer | undefined, y: Value): Value {
    const { code, layout } = this;
    if (image < 0) return code.add(this.workspace, this.operand(layout.offsetOfRow(image)));
    if (!line) {
      const pitch = code.op('i32.load', [this.workspace], (layout.imageSlots.get(image) as number) + 4);
      return code.add(this.imageAddress(image), code.op('i32.mul', [y, pitch]));
    }
    const { offset, stride, depth } = layout.ringOf(line);
    const ring = code.add(this.workspace, this.operand(offset));
    if (depth === 1) return ring;
    const slot = code.op(isSized(depth) ? 'i32.and' : 'i32.rem_u', [
      y,
      this.operand(isSized(depth) ? minus(depth, 1) : depth),
    ]);
    return code.add(ring, code.times(slot, this.operand(stride)));
  }

  paddingOf(line: LineBuffer | undefined): number {
    return line ? this.layout.ringOf(line).padding : 0;
  }
}

/** The rows around row `y` that one line buffer reads. A vertical border is only a choice of row. */
export class Rows extends Addresses {
  readonly y: Value;
  /** The line buffer's own ring, unless it writes straight to its image. */
  readonly ring: LineBuffer | undefined;
  /** How far below the function's own row this one is, if that is a constant. */
  readonly #shift: number | undefined;
  readonly #tables = new Map<string, number>();

  constructor(
    code: Code,
    layout: Layout,
    readonly line: LineBuffer,
    shift: Operand = 0,
  ) {
    super(code, layout);
    this.y = code.add(code.params[1], shift);
    this.#shift = typeof shift === 'number' ? shift : undefined;
    this.ring = layout.lineBuffers.outputs.includes(line) ? undefined : line;
  }

  /** For reading around a row further down, which may lie past the image. */
  below(shift: Operand): Rows {
    return new Rows(this.code, this.layout, this.line, shift);
  }

  get width(): Extent {
    return (this.line.stage as PixelStage).domain.width;
  }

  lineFor(form: Load | Gather, dx?: Range): LineBuffer | undefined {
    return this.layout.lineBuffers.lineFor(this.line.stage as PixelStage, form, dx);
  }

  /** The row that a load reads. `dy` is a constant, or follows a loop's counter within a range. */
  rowFor(form: Load, dx: Range, dy: number | { offset: Value; range: Range }): { start: Value; padding: number } {
    const { code } = this;
    const line = this.lineFor(form, dx);
    const padding = this.paddingOf(line);
    if (typeof dy === 'number' && this.#shift !== undefined) {
      // Counted from the function's own row, so that rows which are computed together share their loads.
      const offset = this.#shift + dy;
      const y = code.add(code.params[1], offset);
      if (offset === 0) return { start: this.rowAddress(form.source, line, y), padding };
      const like = dy === 0 && this.line.jammed > 1 ? this.#loadFromBelow(form) : form;
      return { start: this.bordered(like, line, y, offset), padding };
    }
    if (typeof dy === 'number') return { start: this.bordered(form, line, code.add(this.y, dy), dy), padding };

    // The addresses are worked out once for the row, and the loop looks them up.
    const { min, max } = dy.range;
    const firstRow = this.bordered(form, line, code.add(this.y, min), min);
    const table = cached(this.#tables, `${firstRow.id} ${max}`, () => {
      const offset = this.layout.reserve(4 * (max - min + 1));
      code.loop(code.root, { from: 0, to: max - min + 1 }, (step) => {
        const address = this.bordered(form, line, code.add(code.add(this.y, min), step), min);
        code.effect(step.scope, 'i32.store', [code.add(this.workspace, code.times(step, 4)), address], offset);
        return [];
      });
      return offset;
    });
    return {
      start: code.op('i32.load', [code.add(code.add(this.workspace, table - 4 * min), code.times(dy.offset, 4))], 0),
      padding,
    };
  }

  /** A jammed row past the image is thrown away, so for itself it may take the border that the row above it takes. */
  #loadFromBelow(form: Load): Load {
    const { reads } = usageOf((this.line.stage as PixelStage).body);
    return (reads.find((read) => read.form.source === form.source && read.y.min === 1)?.form ?? form) as Load;
  }

  /** Row `y`, or the one that the border puts in its place. `y` is at least `lowest`. */
  bordered(
    { source, border }: Pick<Load, 'source' | 'border'>,
    line: LineBuffer | undefined,
    y: Value,
    lowest: number,
  ): Value {
    const { code } = this;
    const { height } = this.line;
    if (border.mode === 'constant') {
      const outside = code.add(...this.inConstants(this.layout.borderRow(source, line, border)));
      return code.op('select', [
        this.rowAddress(source, line, y),
        outside,
        code.op('i32.lt_u', [y, this.operand(height)]),
      ]);
    }
    if (border.mode === 'replicate') {
      return this.rowAddress(source, line, code.most(code.least(y, this.operand(minus(height, 1))), 0));
    }
    const { period, mirror } = periodOf(border.mode, height);
    const reflected = (row: Value): Value => code.op('i32.sub', [this.operand(mirror), row]);
    // A division by a variable is slow, and a row that is reflected only once needs none.
    if (isSized(height) && border.mode !== 'wrap' && this.#reach < minOf(height)) {
      const raised = code.most(y, code.op('i32.sub', [border.mode === 'reflect' ? -1 : 0, y]));
      return this.rowAddress(source, line, code.least(raised, reflected(raised)));
    }
    const turns = product(quotientUp(Math.max(-lowest, 0), period), period);
    const phase = code.op('i32.rem_u', [code.add(y, this.operand(turns)), this.operand(period)]);
    return this.rowAddress(source, line, code.ifLess(phase, this.operand(height), phase, reflected(phase)));
  }

  /** How far outside its image a row that is read can be. */
  get #reach(): number {
    const loads = usageOf((this.line.stage as PixelStage).body).reads.filter(({ form }) => form.op === 'load');
    return Math.max(...loads.map(({ y }) => magnitudeOf(y))) + Math.max(this.#shift ?? 0, this.line.jammed);
  }
}

/** What a row leaves in the workspace serves the next. For any other row, or if `isStale`, `prepare` makes it afresh. */
export function unlessReady(
  { code, workspace, layout, y }: Rows,
  prepare: (scope: Scope) => void,
  isStale?: Value,
): void {
  const readyRow = layout.reserveCleared();
  const isReady = code.op('i32.eq', [code.op('i32.load', [workspace], readyRow), code.add(y, 1)]);
  code.when(code.root, code.add(code.op('i32.eq', [isReady, 0]), isStale ?? 0), prepare);
  code.effect(code.root, 'i32.store', [workspace, code.add(y, 2)], readyRow);
}
