import { unique } from '../../../core/collections.js';
import { INT_MIN } from '../../../core/depth.js';
import { countOf, type Expr } from '../../../ir/expr.js';
import type { Extent } from '../../../ir/extents.js';
import {
  Varies,
  type Form,
  type Gather,
  type Load,
  type Operator,
  type Table,
  type Type,
  type ValueId,
} from '../../../ir/forms.js';
import { magnitudeOf } from '../../../ir/range.js';
import { identityOf } from '../../../ir/semantics.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import type { Domain, PixelStage } from '../../../ir/stage.js';
import { nodesOf, siblingLoops } from '../../../ir/walk.js';
import { emulationCost, isEmulated } from '../../emulation.js';
import type * as alignedGathers from './aligned-gathers.js';
import { bringInside, edgeColumns } from './borders.js';
import { DOUBLES } from './doubles.js';
import { FLOAT_FUNCTIONS } from './floats.js';
import { componentsOf, pixelsPerTexel } from './packing.js';
import { applied, block, literal, offsetBy, picked, scalarType, vectorType } from './syntax.js';

/** Emulated operations of this cost are long enough to be worth a loop. */
const LEAST_LOOPED = 80;

/** The operators that a driver may regroup, and whose integers may wrap. */
const ARITHMETIC: readonly Operator[] = ['add', 'sub', 'mul'];

/** For the ops that sample. Without it, a gather fetches for each pixel. */
export const linkedGathers: Partial<typeof alignedGathers> = {};

/** What the code of a texel asks of the shader around it. Each name is declared when it is first asked for. */
export interface Declarations {
  descOf(image: ValueId): ImageDesc;
  /** The stage that computes an image, if it is in this kernel. */
  stageOf(image: ValueId): PixelStage | undefined;
  /** The GLSL for a value that the shader is given. */
  uniform(expr: Expr): string | undefined;
  /** A literal, or the uniform that holds the number for the sizes that are bound. */
  extent(extent: Extent, type?: Type): string;
  need(library: string): void;
  lookup(table: Table, position: string): string;
  /** A function of `(column, y)` for a texel inside the image. */
  texel(image: ValueId): string;
  /** A function of `(x, y)` for a pixel inside the image, with its channels in the first components. */
  pixel(image: ValueId): string;
}

/** One element of the texel being computed. */
interface Element {
  readonly pixel: number;
  readonly channel: number;
}

/**
 * The statements that compute the texel at `(column, y)`. Each component has scalar code of its own, as GPUs run it
 * anyway, and all components share fetches and loops.
 */
export class TexelCode {
  lines: string[] = [];
  readonly #shader: Declarations;
  readonly #perTexel: number;
  /** Names by expression and by text, for each open scope. */
  readonly #scopes = [new Map<string, string>()];
  #roots: readonly Expr[] = [];
  #count = 0;

  constructor(shader: Declarations, domain: Domain) {
    this.#shader = shader;
    this.#perTexel = pixelsPerTexel(domain);
  }

  texelOf({ domain, body }: PixelStage): string {
    const elements = componentsOf(domain);
    this.#roots = [body];
    const components = elements.map((element) => this.#value(body, element, elements));
    return `${vectorType(body.type)}(${[...components, literal(0, body.type)].slice(0, 4).join(', ')})`;
  }

  /** Of one element. */
  scalarOf(expr: Expr, element: Element): string {
    return this.#value(expr, element, [element]);
  }

  #remember(key: string, make: () => string): string {
    const known = this.#scopes.findLast((scope) => scope.has(key))?.get(key);
    if (known) return known;
    const name = make();
    this.#scopes[this.#scopes.length - 1].set(key, name);
    return name;
  }

  #variable(type: string, text: string): string {
    const name = `t${this.#count++}`;
    this.lines.push(`${type} ${name} = ${text};`);
    return name;
  }

  #constant(type: string, text: string): string {
    return this.#remember(text, () => this.#variable(type, text));
  }

  /** `all` is every element that is being computed along with this one. */
  #value(expr: Expr, element: Element, all: readonly Element[]): string {
    return this.#remember(keyOf(expr, element), () => {
      if (expr.type === 'f32') this.#shader.need(FLOAT_FUNCTIONS);
      const uniform = this.#shader.uniform(expr);
      return uniform ? this.#constant(scalarType(expr.type), uniform) : this.#compute(expr, element, all);
    });
  }

  #compute(expr: Expr, element: Element, all: readonly Element[]): string {
    const { form, type, args } = expr;
    const valueOf = (arg: Expr): string => this.#value(arg, element, all);
    switch (form.op) {
      case 'const':
        return literal(form.value, type);
      case 'x':
        return this.#constant('int', this.#position(this.#perTexel, element.pixel));
      case 'y':
        return 'y';
      case 'byChannel':
        return valueOf(args[element.channel]);
      case 'lookup':
        return this.#constant(scalarType(type), this.#shader.lookup(form.table, valueOf(args[0])));
      case 'gather':
        return this.#gather(expr, form, element, all);
      case 'load':
        return this.#load(expr, form, element, all);
      case 'loop':
        return this.#loop(expr, element, all);
      default:
        if (isEmulated(expr) && emulationCost(form.op) >= LEAST_LOOPED) return this.#inTurns(expr, element, all);
        return this.#constant(
          scalarType(type),
          this.#apply(form.op as Operator, args.map(valueOf), args[0].type, expr),
        );
    }
  }

  /** Drivers inline every call, and take seconds over dozens of emulated operations. In a loop over the elements there is one. */
  #inTurns(expr: Expr, element: Element, all: readonly Element[]): string {
    const { op, type, args } = expr;
    const elements = [...new Map([element, ...all].map((each) => [keyOf(expr, each), each])).values()];
    const operands = args.map((arg) => {
      const values = elements.map((each) => this.#value(arg, each, all));
      return unique(values).length === 1 ? values[0] : picked(values, 'turn');
    });
    const text = this.#apply(op as Operator, operands, args[0].type, expr);
    if (!text.includes('turn')) return this.#constant(scalarType(type), text);
    const names = elements.map(() => this.#variable(scalarType(type), literal(0, type)));
    elements.forEach((each, index) => this.#remember(keyOf(expr, each), () => names[index]));
    // Each turn moves the results along by one, which needs no array.
    const moves = names.map((name, index) => `${name} = ${names.at(index + 1) ?? text};`);
    this.lines.push(block(`for (int turn = 0; turn < ${names.length}; turn++)`, moves));
    return names[0];
  }

  #apply(op: Operator, args: readonly string[], operand: Type, { type, range }: Expr): string {
    if (operand === 'f64' || type === 'f64') this.#shader.need(DOUBLES);
    const text = applied(op, args, operand, type);
    if (!ARITHMETIC.includes(op)) return text;
    // Shaders become C++ on Metal, where only unsigned integers are sure to wrap.
    if (type === 'i32' && range.min === INT_MIN)
      return `int(${applied(
        op,
        args.map((arg) => `uint(${arg})`),
        type,
        type,
      )})`;
    return type === 'f32' ? `opaque(${text})` : text;
  }

  #gather(expr: Expr, form: Gather, element: Element, all: readonly Element[]): string {
    const shader = this.#shader;
    const desc = shader.descOf(form.source);
    const perTexel = pixelsPerTexel(desc);
    const [x, y] = expr.args;
    const row = this.#value(y, element, all);
    const place = linkedGathers.placeGathered?.(x, this.#perTexel, perTexel, element.pixel, () =>
      this.#value(x, { ...element, pixel: 0 }, all),
    );
    return place
      ? this.#pixel(expr, form, element, `${shader.texel(form.source)}(${place[0]}, ${row})`, place[1] * desc.channels)
      : this.#pixel(expr, form, element, `${shader.pixel(form.source)}(${this.#value(x, element, all)}, ${row})`);
  }

  #position(perColumn: number, offset: number): string {
    return offsetBy(perColumn === 1 ? 'column' : `column * ${perColumn}`, offset);
  }

  #pixel({ type }: Expr, form: Load | Gather, element: Element, call: string, firstComponent = 0): string {
    return `${this.#constant(vectorType(type), call)}.${'xyzw'[firstComponent + channelOf(form, element)]}`;
  }

  /** Borders take no branches: those would cost more than the reads, and make drivers slow to compile. */
  #load(expr: Expr, form: Load, element: Element, all: readonly Element[]): string {
    const shader = this.#shader;
    const { source, border } = form;
    const desc = shader.descOf(source);
    const perTexel = pixelsPerTexel(desc);
    const [dx, dy] = expr.args.map((offset) => offset.constant ?? this.#value(offset, element, all));
    const channel = channelOf(form, element);
    const stage = shader.stageOf(source);
    if (stage && dx === 0 && dy === 0 && perTexel === this.#perTexel) {
      return this.#value(stage.body, { pixel: element.pixel, channel }, componentsOf(desc));
    }

    const type = scalarType(expr.type);
    const outside = border.mode === 'constant' ? literal(border.values[channel], expr.type) : '';
    const tests: string[] = [];
    const confined = (position: string, offset: Expr, length: Extent): string => {
      if (offset.constant === 0) return position;
      const name = this.#constant('int', position);
      if (border.mode !== 'constant')
        return this.#constant('int', bringInside(shader, name, length, border.mode, magnitudeOf(offset.range)));
      tests.push(`uint(${name}) < uint(${shader.extent(length)})`);
      return name;
    };
    const y = confined(offsetBy('y', dy), expr.args[1], desc.height);
    // Where the texel and the component are known now, neighbouring elements share fetches.
    const aligned = (pixel: number): string => {
      const column = Math.floor(pixel / perTexel);
      const call = `${shader.texel(source)}(${this.#position(this.#perTexel / perTexel, column)}, ${y})`;
      return this.#pixel(expr, form, element, call, (pixel - column * perTexel) * desc.channels);
    };

    let value: string;
    const isAligned = typeof dx === 'number' && perTexel <= this.#perTexel;
    const edges =
      isAligned &&
      border.mode !== 'constant' &&
      edgeColumns(shader, element.pixel + dx, element.pixel, this.#perTexel, desc.width, border.mode);
    if (isAligned && border.mode === 'constant') {
      confined(this.#position(this.#perTexel, element.pixel + dx), expr.args[0], desc.width);
      value = aligned(element.pixel + dx);
    } else if (edges) {
      const choices = edges.map(({ test, pixel }) => `${test} ? ${aligned(pixel)} : `);
      value =
        edges.length > 0
          ? this.#constant(type, choices.join('') + aligned(element.pixel + dx))
          : aligned(element.pixel + dx);
    } else {
      const x = confined(offsetBy(this.#position(this.#perTexel, element.pixel), dx), expr.args[0], desc.width);
      value = this.#pixel(expr, form, element, `${shader.pixel(source)}(${x}, ${y})`);
    }
    return tests.length > 0 ? this.#constant(type, `${tests.join(' && ')} ? ${value} : ${outside}`) : value;
  }

  /** One loop computes all elements, for `expr` and for the other totals over its counter. */
  #loop(expr: Expr, element: Element, all: readonly Element[]): string {
    const [index] = expr.args;
    const wanted = new Map(
      siblingLoops(expr, this.#roots).flatMap((loop) => all.map((each) => [keyOf(loop, each), { loop, each }])),
    );
    const follows = (node: Expr): boolean => node.indices.includes(index);
    for (const { loop, each } of wanted.values()) {
      const invariants = nodesOf(loop.args[1], follows).filter(
        (node) => !follows(node) && node.indices.every((outer) => loop.indices.includes(outer)),
      );
      for (const invariant of invariants) this.#value(invariant, each, all);
    }
    const totals = [...wanted].map(([key, { loop, each }]) => {
      const { reducer } = loop.form as Extract<Form, { op: 'loop' }>;
      return {
        key,
        loop,
        each,
        reducer,
        name: this.#variable(scalarType(loop.type), literal(identityOf(reducer, loop.type), loop.type)),
      };
    });
    const counter = `i${this.#count++}`;
    const outerLines = this.lines;
    this.lines = [];
    this.#scopes.push(new Map([[keyOf(index, element), counter]]));
    for (const { loop, each, reducer, name } of totals) {
      const next = this.#value(loop.args[1], each, all);
      this.lines.push(`${name} = ${this.#apply(reducer, [name, next], loop.type, loop)};`);
    }
    this.#scopes.pop();
    outerLines.push(
      block(`for (int ${counter} = 0; ${counter} < ${this.#shader.extent(countOf(index))}; ${counter}++)`, this.lines),
    );
    this.lines = outerLines;
    for (const { key, name } of totals) this.#remember(key, () => name);
    return this.#value(expr, element, all);
  }
}

function channelOf(form: Load | Gather, element: Element): number {
  return form.channel === 'same' ? element.channel : form.channel;
}

/** Elements share a value that does not depend on how they differ. */
function keyOf({ id, varies }: Expr, { pixel, channel }: Element): string {
  return `#${id} ${varies & (Varies.x | Varies.pixels) ? pixel : ''} ${varies & Varies.channel ? channel : ''}`;
}
