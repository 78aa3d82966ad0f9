// Reads of images from a cell that starts at `(x, y)`. Borders take no branches.
import { periodOf } from '../../../ir/borders.js';
import { greater, minOf, product, quotientUp, type Extent } from '../../../ir/extents.js';
import { typeOfDepth, type BorderMode, type Load, type ValueId } from '../../../ir/forms.js';
import { pixelBytesOf } from './layout.js';
import { placeOf, unpacked, type Memory } from './memory.js';
import type { Shader } from './shader.js';
import type { Statements } from './statements.js';
import { literal, sum } from './syntax.js';

/** An image is in memory, or is a function of `(x, y)` that gives all its channels. */
export type ImageAccess = (image: ValueId) => Memory | string;

/** A number, or WGSL with a bound on its magnitude. */
export type Offset = number | { readonly text: string; readonly reach: number };

/** One element of a load. `pixel` counts from the start of the cell. */
export interface Tap {
  readonly form: Load;
  readonly pixel: number;
  readonly channel: number | string;
  readonly dx: Offset;
  readonly dy: Offset;
}

export class Reads {
  readonly #shader: Shader;
  readonly #code: Statements;
  readonly #access: ImageAccess;
  readonly #alignment: number;

  /** `x` is a multiple of `alignment`. */
  constructor(shader: Shader, code: Statements, access: ImageAccess, alignment: number) {
    this.#shader = shader;
    this.#code = code;
    this.#access = access;
    this.#alignment = alignment;
  }

  /** An element at a position inside the image. */
  at(image: ValueId, x: string, y: string, channel: number | string): string {
    const source = this.#access(image);
    if (typeof source === 'string') return `${this.#code.named(`${source}(${x}, ${y})`)}[${channel}]`;
    const { word, shift } = placeOf(this.#shader.descOf(image), this.#code.named(x), channel);
    return this.#element(image, source, y, [word], shift);
  }

  /** The same, some pixels after `x`. Where the word and the bit are known now, neighbours share loads. */
  near(image: ValueId, pixel: number, y: string, channel: number | string): string {
    const [source, desc] = [this.#access(image), this.#shader.descOf(image)];
    if (typeof source === 'string' || (this.#alignment * pixelBytesOf(desc)) % 4 !== 0)
      return this.at(image, sum('x', pixel), y, channel);
    const { word, shift } = placeOf(desc, pixel, channel);
    return this.#element(image, source, y, [this.#code.named(`${placeOf(desc, 'x', 0).word}`), word], shift);
  }

  /** An element of the image's continuation. */
  load({ form: { source, border }, pixel, channel, dx, dy }: Tap): string {
    const desc = this.#shader.descOf(source);
    const tests: string[] = [];
    const confined = (axis: 'x' | 'y', own: number, offset: Offset, length: Extent): string => {
      const isFixed = typeof offset === 'number';
      const position = this.#code.named(isFixed ? sum(axis, own + offset) : sum(axis, own, offset.text));
      const side = this.#shader.size(axis === 'x' ? 'width' : 'height', length);
      if (border.mode === 'constant') tests.push(`(u32(${position}) < u32(${side}))`);
      return this.#code.named(
        this.#inside(position, side, length, border.mode, isFixed ? Math.abs(offset) : offset.reach),
      );
    };
    const y = dy === 0 ? 'y' : confined('y', 0, dy, desc.height);
    const value =
      dx === 0
        ? this.near(source, pixel, y, channel)
        : this.at(source, confined('x', pixel, dx, desc.width), y, channel);
    if (tests.length === 0) return value;
    const values = border.values.map((each) => literal(each, typeOfDepth(desc.depth)));
    const outside = typeof channel === 'number' ? values[channel] : `array(${values.join(', ')})[${channel}]`;
    return this.#code.named(`select(${outside}, ${value}, ${tests.join(' & ')})`);
  }

  /** The position that stands for `name`, which is at most `reach` outside. */
  #inside(name: string, side: string, length: Extent, mode: BorderMode, reach: number): string {
    if (mode === 'replicate' || mode === 'constant') return `clamp(${name}, 0, ${side} - 1)`;
    const once = mode === 'reflect' ? `max(${name}, -1 - ${name})` : `abs(${name})`;
    if (mode !== 'wrap' && reach < minOf(length))
      return `min(${once}, 2 * ${side} - ${mode === 'reflect' ? 1 : 2} - ${once})`;
    const { period, mirror } = periodOf(mode, length);
    const turns = this.#shader.size('turns', product(quotientUp(reach, period), period));
    const phase = this.#code.named(`i32(u32(${name} + ${turns}) % u32(${this.#shader.size('period', period)}))`);
    return mode === 'wrap' ? phase : `min(${phase}, ${this.#shader.size('mirror', greater(mirror, 0))} - ${phase})`;
  }

  #element(
    image: ValueId,
    memory: Memory,
    y: string,
    words: readonly (number | string)[],
    shift: number | string,
  ): string {
    const code = this.#code;
    const word = code.named(memory.load(sum(code.named(memory.rowStart(code.named(y))), ...words)));
    return code.named(unpacked(word, shift, this.#shader.descOf(image).depth));
  }
}
