import { cached } from '../../../../core/collections.js';
import { internalError } from '../../../../core/errors.js';
import { countOf, type Expr } from '../../../../ir/expr.js';
import type { Gather, Load } from '../../../../ir/forms.js';
import type { Code, Scope, Value } from '../../assembler/code.js';
import type { Layout } from '../../schedule/layout.js';
import type { Block, Lanes, PixelBytes } from './context.js';
import { gathered } from './gather.js';
import { LaneLowering } from './lanes.js';
import { loaded } from './reads.js';
import type { Rows } from './rows.js';
import { Shuffler } from './shuffles.js';
import { Widths } from './widths.js';

interface Arrangement {
  readonly jam?: Block['jam'];
  readonly offsets?: Block['storedOffsets'];
  readonly isByParity?: boolean;
}

/** Lowers the roots of one block, in lanes of `interleaved` channels. */
export class BlockLowering implements Block {
  readonly code: Code;
  readonly workspace: Value;
  readonly layout: Layout;
  readonly shuffler: Shuffler;
  readonly widths: Widths;
  readonly planar: Lanes;
  readonly lanes: Lanes;
  readonly jam: readonly Block[];
  readonly storedOffsets: Block['storedOffsets'];
  readonly #reads = new Map<Expr | string, PixelBytes>();
  readonly #counters = new Map<Expr, Value>();
  /** The last belongs to the innermost open loop, and goes with it. */
  readonly #memos = [new Map<number, Value>()];

  constructor(
    readonly rows: Rows,
    readonly x: Value,
    readonly pixels: number,
    readonly roots: readonly Expr[],
    interleaved = 1,
    { jam = [], offsets, isByParity = false }: Arrangement = {},
  ) {
    this.jam = jam;
    this.storedOffsets = offsets;
    this.planar = new LaneLowering(this, 1, isByParity);
    this.lanes = interleaved === 1 ? this.planar : new LaneLowering(this, interleaved);
    ({ code: this.code, workspace: this.workspace, layout: this.layout } = rows);
    this.shuffler = new Shuffler(this.code);
    this.widths = new Widths(this.layout);
  }

  /** Every channel and vector of a read asks for the same pixels. A loop has other values for its counter each time it is emitted. */
  pixelsOf(read: Expr): PixelBytes {
    const form = read.form as Load | Gather;
    const [x, y] = read.args;
    const fetch = (): PixelBytes => (form.op === 'load' ? loaded(this, form, x, y) : gathered(this, form, x, y));
    if (read.indices.length > 0) return fetch();
    return cached(this.#reads, form.op === 'load' ? read : `${form.source} ${x.id} ${y.id}`, fetch);
  }

  memoFor(expr: Expr): Map<number, Value> {
    return this.#memos[expr.indices.length > 0 ? this.#memos.length - 1 : 0];
  }

  loop(expr: Expr, index: Expr, carried: readonly Value[], step: (totals: readonly Value[]) => Value[]): Value[] {
    const scopes = expr.indices.map((outer) => this.scalar(outer).scope);
    const scope = scopes.reduce((a: Scope, b) => (b.depth > a.depth ? b : a), this.x.scope);
    return this.code.loop(scope, { from: 0, to: this.rows.operand(countOf(index)), carried }, (counter, totals) => {
      this.#counters.set(index, counter);
      this.#memos.push(new Map());
      const next = step(totals);
      this.#memos.pop();
      this.#counters.delete(index);
      return next;
    });
  }

  scalar(expr: Expr): Value {
    return cached(this.memoFor(expr), 1024 * expr.id, () => this.#scalar(expr));
  }

  #scalar(expr: Expr): Value {
    const { code } = this;
    const { form, args } = expr;
    const slot = this.layout.uniformSlots.get(expr);
    if (slot !== undefined) return code.op('i32.load', [this.workspace], slot);
    switch (form.op) {
      case 'const':
        return code.value(form.value);
      case 'size':
        return code.op('i32.load', [this.rows.constants], this.layout.constants.word(form.dim, expr.type));
      case 'x':
        return this.x;
      case 'y':
        return this.rows.y;
      case 'index': {
        const counter = this.#counters.get(expr);
        if (!counter) throw internalError('A counter is read outside its loop');
        return counter;
      }
      case 'add':
      case 'sub':
      case 'mul':
      case 'and':
      case 'shl':
      case 'shr':
        return code.op(`i32.${form.op === 'shr' ? 'shr_s' : form.op}`, [this.scalar(args[0]), this.scalar(args[1])]);
      case 'min':
      case 'max':
        return code[form.op === 'min' ? 'least' : 'most'](this.scalar(args[0]), this.scalar(args[1]));
      case 'lookup': {
        const [table, start] = this.rows.inConstants(this.layout.constants.table(form.table, { bits: 32 }));
        return code.op('i32.load', [code.add(table, code.times(this.scalar(args[0]), 4))], start);
      }
      default:
        return code.op('i32x4.extract_lane', [this.planar.vector(expr, 32, 0)], 0);
    }
  }
}
