import { checkOptions } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { checkSize, sameSize, showSize, type PixelFormat, type Size } from '../core/desc.js';
import { FuseError, mismatch } from '../core/errors.js';
import type { Expr } from '../ir/expr.js';
import type { ImageRef, ScalarRef, ValueRef } from '../ir/language.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import type { ImageMeta, Meta, ScalarMeta } from '../ir/stage.js';
import type { Arg } from './args.js';
import { blaming, CallSite } from './call-site.js';
import type { Arguments, OpDefinition } from './graph.js';
import { derive, isGValue, type GValue } from './values.js';

/** An image as a format rule sees it: its size is not known yet. */
export interface ImageFormat extends PixelFormat {
  readonly kind: 'image';
}

type Signature = Readonly<Record<string, Arg<unknown>>>;
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it has to add no names to a signature
type NoOptions = {};
type Parsed<S> = { readonly [Name in keyof S]: S[Name] extends Arg<infer T> ? Exclude<T, GValue> : never };
type Described<T, Image> = T extends ImageRef ? Image : T extends ScalarRef ? ScalarMeta : T;
type Descriptions<S, Image> = { readonly [Name in keyof S]: Described<Parsed<S>[Name], Image> };

/** Everything about an op, in one place. */
export interface OpSpec<A extends Signature, O extends Signature> {
  readonly name: string;
  /** The positional arguments, in order. */
  readonly args: A;
  /** The members of the last, optional argument. */
  readonly options?: O;
  /** Default: an image if any operand is one, else a scalar. */
  readonly returns?: Meta['kind'];
  /**
   * Checks every operand's depth and channels, and gives the result's; a scalar has no depth. It runs as soon as the
   * types are known, so most mistakes throw on the line that made them.
   */
  format(args: Descriptions<A & O, ImageFormat>): { readonly depth?: Depth; readonly channels?: Channels };
  /** Checks every operand's size, and gives the result's. Default: all images have one size, and so has the result. */
  size?(args: Descriptions<A & O, ImageMeta>): Size;
  /** The op in the pixel language. An expression is short for one stage that computes the result. */
  define(args: Parsed<A & O>, stages: StageBuilder, result: ImageMeta): Expr | ValueRef;
}

/** Makes the function that adds an op to a graph. Its TypeScript type is the one that it is assigned to. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- Fn is inferred from the assignment
export function defineOp<Fn, A extends Signature, O extends Signature = NoOptions>(spec: OpSpec<A, O>): Fn {
  const kindOf = (inputs: readonly Pick<Meta, 'kind'>[]): Meta['kind'] =>
    spec.returns ?? (inputs.some(({ kind }) => kind === 'image') ? 'image' : 'scalar');

  function typeOf(kind: Meta['kind'], args: Arguments): Parameters<typeof derive>[0] {
    const { depth, channels } = spec.format(args as Descriptions<A & O, ImageFormat>);
    return kind === 'image' ? { kind, depth, channels } : kind === 'scalar' ? { kind, channels } : { kind };
  }

  const op: OpDefinition = {
    name: spec.name,
    infer(args) {
      const images = Object.entries(args).filter((entry): entry is [string, ImageMeta] => isImage(entry[1]));
      const type = typeOf(kindOf(images.map(([, meta]) => meta)), args);
      const size = spec.size ? spec.size(args as Descriptions<A & O, ImageMeta>) : commonSize(images);
      return (type.kind === 'image' ? { ...type, ...checkSize('the result', size) } : type) as Meta;
    },
    define: (args, stages, result) => spec.define(args as Parsed<A & O>, stages, result as ImageMeta),
  };

  function call(...given: unknown[]): GValue {
    const site = new CallSite(new Error());
    return blaming(spec.name, site, () => {
      const entries = parseArguments(spec.args, spec.options ?? {}, given);
      const inputs = Object.fromEntries(entries.filter((entry): entry is [string, GValue] => isGValue(entry[1])));
      const params = Object.fromEntries(entries.filter(([, value]) => !isGValue(value)));
      const kind = kindOf(Object.values(inputs));
      const type = Object.values(inputs).every(isTyped) ? typeOf(kind, { ...params, ...inputs }) : { kind };
      return derive(type, { kind: 'op', op, inputs, params, site });
    });
  }
  return Object.defineProperty(call, 'name', { value: spec.name }) as Fn;
}

function parseArguments(args: Signature, options: Signature, given: readonly unknown[]): [string, unknown][] {
  const names = Object.keys(args);
  if (given.length > names.length + 1) {
    throw new FuseError(
      'invalid_argument',
      `takes (${names.join(', ')}) and options, but got ${given.length} arguments`,
    );
  }
  const positional = names.map((name, index): [string, unknown] => [name, args[name].parse(name, given[index])]);
  const chosen = checkOptions(given[names.length], Object.keys(options));
  return [
    ...positional,
    ...Object.entries(options).map(([name, arg]): [string, unknown] => [name, arg.parse(name, chosen[name])]),
  ];
}

function isImage(value: unknown): value is ImageMeta {
  return (value as Partial<Meta> | undefined)?.kind === 'image';
}

function isTyped(value: GValue): boolean {
  if (value.kind === 'image') return value.depth !== undefined && value.channels !== undefined;
  return value.kind !== 'scalar' || value.channels !== undefined;
}

function commonSize(images: readonly [string, ImageMeta][]): Size | undefined {
  const first = images.at(0);
  for (const [name, image] of images) {
    if (!first || sameSize(image, first[1])) continue;
    throw mismatch('size_mismatch', name, `${showSize(first[1])} like ${first[0]}`, showSize(image));
  }
  return first?.[1];
}
