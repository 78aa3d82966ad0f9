import { cached, times, unique } from '../../../core/collections.js';
import { countOf, type Expr } from '../../../ir/expr.js';
import { typeOfDepth, Varies, type Load, type Operator, type Reducer, type ValueId } from '../../../ir/forms.js';
import { magnitudeOf, within } from '../../../ir/range.js';
import { identityOf } from '../../../ir/semantics.js';
import { isSized } from '../../../ir/sizes.js';
import type { PixelStage } from '../../../ir/stage.js';
import { nodesOf, siblingLoops } from '../../../ir/walk.js';
import { emulationCost, isEmulated } from '../../emulation.js';
import type { Memory } from './memory.js';
import { Reads, type Offset, type Tap } from './reads.js';
import type { Shader } from './shader.js';
import { Statements } from './statements.js';
import { applied, block, counting, literal, scalarType, sum } from './syntax.js';

/** Emulated operations of this cost are long enough to be worth a loop. */
const LEAST_LOOPED = 80;
/** Each takes a register from the start of a cell. */
const MOST_EARLY_TAPS = 64;

/** One element of the cell being computed. */
interface Element {
  readonly pixel: number;
  readonly channel: number;
}

/** The elements that are computed together, and the body that they are of. */
interface Task {
  readonly elements: readonly Element[];
  readonly root: Expr;
}

type FixedTap = Tap & { readonly dx: number; readonly dy: number; readonly name: string };

/**
 * The statements that compute `pixels` pixels from `(x, y)`, where `x` is a multiple of their number. Each element has scalar code of
 * its own, and all share loads and loops.
 */
export class CellCode {
  readonly #shader: Shader;
  readonly #pixels: number;
  readonly #tiles: ReadonlyMap<ValueId, Memory>;
  readonly #code = new Statements();
  readonly #reads: Reads;
  readonly #earlyTaps = new Map<string, FixedTap>();

  constructor(shader: Shader, pixels = 1, tiles: ReadonlyMap<ValueId, Memory> = new Map()) {
    this.#shader = shader;
    this.#pixels = pixels;
    this.#tiles = tiles;
    this.#reads = this.#readsIn(this.#code);
  }

  /** All statements so far. */
  get lines(): string[] {
    return [...this.#earlyReads(), ...this.#code.lines];
  }

  /** The value of a stage, by pixel and then by channel. */
  valuesOf({ id, domain, body }: PixelStage): string[][] {
    const task = this.#taskFor(body, domain.channels);
    return times(this.#pixels, (pixel) =>
      times(domain.channels, (channel) =>
        this.#tiles.has(id) ? this.#reads.near(id, pixel, 'y', channel) : this.#named(body, { pixel, channel }, task),
      ),
    );
  }

  uniformValue(expr: Expr): string {
    return this.#named(expr, { pixel: 0, channel: 0 }, this.#taskFor(expr, 1));
  }

  #taskFor(root: Expr, channels: number): Task {
    const element = (at: number): Element => ({ pixel: Math.floor(at / channels), channel: at % channels });
    return { root, elements: times(this.#pixels * channels, element) };
  }

  #readsIn(code: Statements): Reads {
    const shader = this.#shader;
    const access = (image: ValueId): Memory | string => {
      const stage = shader.stageOf(image);
      return this.#tiles.get(image) ?? (stage ? pixelFunction(shader, stage) : shader.source(image));
    };
    return new Reads(shader, code, access, this.#pixels);
  }

  #named(expr: Expr, element: Element, task: Task): string {
    return this.#code.named(this.#value(expr, element, task));
  }

  #value(expr: Expr, element: Element, task: Task): string {
    return this.#code.remember(keyOf(expr, element), () => {
      const uniform = this.#shader.uniform(expr);
      return uniform ? this.#code.named(uniform) : this.#compute(expr, element, task);
    });
  }

  #compute(expr: Expr, element: Element, task: Task): string {
    const { form, type, args } = expr;
    const code = this.#code;
    const valueOf = (arg: Expr): string => this.#value(arg, element, task);
    switch (form.op) {
      case 'const':
        return literal(form.value, type);
      case 'x':
        return code.named(sum('x', element.pixel));
      case 'y':
        return 'y';
      case 'byChannel':
        // WGSL works out arithmetic on literals itself, by other rules.
        return code.named(valueOf(args[element.channel]));
      case 'lookup':
        return code.named(this.#shader.lookup(form.table, valueOf(args[0])));
      case 'gather': {
        const channel = form.channel === 'same' ? element.channel : form.channel;
        return this.#reads.at(form.source, valueOf(args[0]), valueOf(args[1]), channel);
      }
      case 'load':
        return this.#load(expr, form, element, task);
      case 'loop':
        return this.#loop(expr, element, task);
      default: {
        if (isEmulated(expr) && emulationCost(form.op) >= LEAST_LOOPED) return this.#inTurns(expr, element, task);
        const operands = args.map(valueOf);
        const isLiteral = (form.op === 'select' ? args.slice(1) : args).every(({ op }) => op === 'const');
        if (isLiteral || (args[0].op === 'const' && form.op.startsWith('sh'))) operands[0] = code.named(operands[0]);
        return code.named(applied(form.op as Operator, operands, args, type));
      }
    }
  }

  /** Drivers inline every call, and take seconds over dozens of emulated operations. In a loop over the elements there is one. */
  #inTurns(expr: Expr, element: Element, task: Task): string {
    const { op, type, args } = expr;
    const code = this.#code;
    const elements = [...new Map([element, ...task.elements].map((each) => [keyOf(expr, each), each])).values()];
    const operands = args.map((arg) => {
      const values = elements.map((each) => this.#value(arg, each, task));
      return unique(values).length === 1 ? values[0] : `${code.variable(`array(${values.join(', ')})`)}[turn]`;
    });
    const text = applied(op as Operator, operands, args, type);
    if (!text.includes('[turn]')) return code.named(text);
    const name = code.variable(`array<${scalarType(type)}, ${elements.length}>()`);
    code.lines.push(counting('turn', [0, elements.length], [`${name}[turn] = ${text};`]));
    elements.forEach((each, index) => code.remember(keyOf(expr, each), () => `${name}[${index}]`));
    return `${name}[0]`;
  }

  #load({ args }: Expr, form: Load, { pixel, channel: own }: Element, task: Task): string {
    const { source, border } = form;
    const channel = form.channel === 'same' ? own : form.channel;
    const [dx, dy] = args.map((offset): Offset => {
      if (within(offset.range, 0, 0)) return 0;
      const reach = magnitudeOf(offset.range);
      return offset.constant ?? { text: this.#value(offset, { pixel, channel: own }, task), reach };
    });
    const stage = this.#tiles.has(source) ? undefined : this.#shader.stageOf(source);
    if (stage && dx === 0 && dy === 0)
      return this.#named(stage.body, { pixel, channel }, this.#taskFor(stage.body, stage.domain.channels));
    const tap = { form, pixel, channel, dx, dy };
    if (stage || this.#pixels === 1 || dx === 0 || typeof dx !== 'number' || typeof dy !== 'number')
      return this.#reads.load(tap);
    const key = [source, pixel + dx, dy, channel, border.mode, ...border.values].join();
    if (this.#earlyTaps.size >= MOST_EARLY_TAPS && !this.#earlyTaps.has(key)) return this.#reads.load(tap);
    return cached(this.#earlyTaps, key, () => ({ ...tap, dx, dy, name: `tap${this.#earlyTaps.size}` })).name;
  }

  /** Away from the edges, the taps to the sides of a cell come from a few whole words. So they are read first, behind one branch. */
  #earlyReads(): string[] {
    const taps = [...this.#earlyTaps.values()];
    if (taps.length === 0) return [];
    const shader = this.#shader;
    const { width, height } = shader.descOf(taps[0].form.source);
    const isInside = (axis: string, offsets: readonly number[], side: string): string[] => [
      ...(Math.min(...offsets) < 0 ? [`(${axis} >= ${-Math.min(...offsets)})`] : []),
      ...(Math.max(...offsets) > 0 ? [`(${sum(axis, Math.max(...offsets))} < ${side})`] : []),
    ];
    const [across, down] = [taps.map(({ pixel, dx }) => pixel + dx), taps.map(({ dy }) => dy)];
    const tests = [
      ...isInside('x', across, shader.size('width', width)),
      ...isInside('y', down, shader.size('height', height)),
    ];
    const assigned = (read: (reads: Reads, tap: FixedTap) => string): string[] => {
      const code = new Statements('e');
      const reads = this.#readsIn(code);
      for (const tap of taps) code.lines.push(`${tap.name} = ${read(reads, tap)};`);
      return code.lines;
    };
    const away = assigned((reads, { form, pixel, channel, dx, dy }) =>
      reads.near(form.source, pixel + dx, sum('y', dy), channel),
    );
    const atEdges = assigned((reads, tap) => reads.load(tap));
    return [
      ...taps.map(({ name, form }) => `var ${name}: ${typeOfDepth(shader.descOf(form.source).depth)};`),
      `${block(`if (${tests.join(' & ') || 'true'})`, away)} ${block('else', atEdges)}`,
    ];
  }

  /** One loop computes all elements, for `expr` and for the other totals over its counter. */
  #loop(expr: Expr, element: Element, task: Task): string {
    const code = this.#code;
    const [index] = expr.args;
    const totals = [
      ...new Map(
        siblingLoops(expr, [task.root]).flatMap((loop) => task.elements.map((at) => [keyOf(loop, at), { loop, at }])),
      ).values(),
    ];
    const follows = (node: Expr): boolean => node.indices.includes(index);
    for (const { loop, at } of totals) {
      const isInvariant = (node: Expr): boolean =>
        !follows(node) && node.indices.every((outer) => loop.indices.includes(outer));
      for (const invariant of nodesOf(loop.args[1], follows).filter(isInvariant)) this.#value(invariant, at, task);
    }
    const reducerOf = ({ form }: Expr): Reducer => (form as { reducer: Reducer }).reducer;
    const names = totals.map(({ loop }) => code.variable(literal(identityOf(reducerOf(loop), loop.type), loop.type)));
    const counter = code.newName();
    const body = code.nested(() => {
      code.remember(keyOf(index, element), () => counter);
      totals.forEach(({ loop, at }, total) => {
        const [, term] = loop.args;
        const next = applied(reducerOf(loop), [names[total], this.#value(term, at, task)], [loop, term], loop.type);
        code.lines.push(`${names[total]} = ${next};`);
      });
    });
    const count = countOf(index);
    code.lines.push(counting(counter, [0, isSized(count) ? this.#shader.size('count', count) : count], body));
    totals.forEach(({ loop, at }, total) => code.remember(keyOf(loop, at), () => names[total]));
    return this.#value(expr, element, task);
  }
}

/** For a stage of the kernel that is read anywhere. */
function pixelFunction(shader: Shader, stage: PixelStage): string {
  return shader.declare('pixel', stage.id, (name) => {
    const code = new CellCode(shader);
    const [channels] = code.valuesOf(stage);
    const vector = `vec4<${stage.body.type}>`;
    const result = `return ${vector}(${times(4, (channel) => channels.at(channel) ?? '0').join(', ')});`;
    return block(`fn ${name}(x: i32, y: i32) -> ${vector}`, [...code.lines, result]);
  });
}

/** Elements share a value that does not depend on how they differ. */
function keyOf({ id, varies }: Expr, { pixel, channel }: Element): string {
  return `#${id} ${varies & (Varies.x | Varies.pixels) ? pixel : ''} ${varies & Varies.channel ? channel : ''}`;
}
