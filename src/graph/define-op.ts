import { mapValues, times } from '../core/collections.js';
import type { Channels, Depth } from '../core/depth.js';
import type { PixelFormat } from '../core/desc.js';
import { FuseError, mismatch } from '../core/errors.js';
import type { ImageRef, ScalarRef } from '../ir/language.js';
import { checkShape, shapesMatch, showShape, type Shape } from '../ir/shapes.js';
import type { ImageMeta, Meta, ScalarMeta, TupleMeta } from '../ir/stage.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import type { Arg } from './args.js';
import { blaming, CallSite } from './call-site.js';
import { definitions, isLate, type Arguments, type Defined, type OpCall, type OpDefinition } from './graph.js';
import { recorded } from './public-call.js';
import { parseCall, regroup, type Signature } from './signature.js';
import { handleFor, recipeOf, type GValue, type ValueType } from './values.js';

/** An image as a format rule sees it: its size is not known yet. */
export interface ImageFormat extends PixelFormat {
  readonly kind: 'image';
}

/** An image has both; a scalar has channels only. */
interface Format {
  readonly depth?: Depth;
  readonly channels?: Channels;
}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it has to add no names to a signature
type NoOptions = {};
type Kind = Meta['kind'];
type Parsed<S> = {
  readonly [Name in keyof S]: S[Name] extends Arg<infer T> ? Exclude<T, GValue | readonly GValue[]> : never;
};
type DescribedOne<T, Image> = T extends ImageRef ? Image : T extends ScalarRef ? ScalarMeta : T;
type Described<T, Image> = T extends readonly (infer Item extends ImageRef | ScalarRef)[]
  ? readonly DescribedOne<Item, Image>[]
  : DescribedOne<T, Image>;
type Descriptions<S, Image> = { readonly [Name in keyof S]: Described<Parsed<S>[Name], Image> };

interface SpecBase<A extends Signature, O extends Signature> {
  readonly name: string;
  /** The positional arguments, in order. */
  readonly args: A;
  /** The members of the last, optional argument. */
  readonly options?: O;
  /** Links in the optimisations that only ops like this one need. See stages/links.ts. */
  readonly links?: readonly (() => void)[];
  /** Checks every operand's size, and gives the result's. Default: all images have one size, and so has the result. */
  size?(args: Descriptions<A & O, ImageMeta>, part: string): Shape;
}

/** Everything about an op, in one place. */
export interface OpSpec<A extends Signature, O extends Signature> extends SpecBase<A, O> {
  /** Default: an image if any operand is one, else a scalar. */
  readonly returns?: Kind;
  /**
   * Checks every operand's depth and channels, and gives the result's. It runs as soon as the types are known, so most
   * mistakes throw on the line that made them.
   */
  format(args: Descriptions<A & O, ImageFormat>): Format;
  /** The op in the pixel language. */
  define(args: Parsed<A & O>, stages: StageBuilder, result: ImageMeta): Defined;
}

/** An op with several results, which its rules give by name. `size` is asked for each. */
export interface MultiOpSpec<A extends Signature, O extends Signature> extends SpecBase<A, O> {
  /** The kind of each result, where `'like operands'` is the default of a plain op; or an array of as many images as `format` gives. */
  readonly returns: Readonly<Record<string, Kind | 'like operands'>> | 'images';
  format(args: Descriptions<A & O, ImageFormat>): Readonly<Record<string, Format>> | readonly Format[];
  /** The length of an array of results, where it does not depend on types. */
  count?(args: Descriptions<A & O, unknown>): number;
  define(args: Parsed<A & O>, stages: StageBuilder): Readonly<Record<string, Defined>> | readonly Defined[];
}

/** Makes the function that adds an op to a graph. Its TypeScript type is the one that it is assigned to. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- Fn is inferred from the assignment
export function defineOp<Fn, A extends Signature, O extends Signature = NoOptions>(spec: OpSpec<A, O>): Fn {
  const typeFor = (args: Arguments): ValueType =>
    typeOf(spec.returns ?? kindLike(args), spec.format(regroup(args) as never));
  const op: OpDefinition = {
    name: spec.name,
    links: spec.links,
    args: { ...spec.args, ...spec.options },
    infer: (args) => metaOf(typeFor(args), sizeFor(spec, args)),
    define: (args, stages, result) => spec.define(regroup(args) as never, stages, result as ImageMeta),
  };
  return callerOf(spec, op, (call, args, isTyped) =>
    handleFor(isTyped ? typeFor(args) : { kind: spec.returns ?? kindLike(args) }, call),
  ) as Fn;
}

/** As {@link defineOp}, for an op that returns an object or an array of graph values. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- Fn is inferred from the assignment
export function defineMultiOp<Fn, A extends Signature, O extends Signature = NoOptions>(spec: MultiOpSpec<A, O>): Fn {
  const { name, returns } = spec;
  function typesFor(args: Arguments, isTyped: boolean): Record<string, ValueType> {
    const formats = (
      isTyped ? spec.format(regroup(args) as never) : times(spec.count?.(args as never) ?? 0, () => ({}))
    ) as Record<string, Format | undefined>;
    if (returns === 'images' && !isTyped && !spec.count) {
      throw new FuseError(
        'type_mismatch',
        'the number of results depends on the channels, so the placeholders need a type',
      );
    }
    const kinds = returns === 'images' ? mapValues(formats, () => 'image' as const) : returns;
    return mapValues(kinds, (kind, key) =>
      typeOf(kind === 'like operands' ? kindLike(args) : kind, formats[key] ?? {}),
    );
  }
  const op: OpDefinition = {
    name,
    links: spec.links,
    args: { ...spec.args, ...spec.options },
    infer(args) {
      return {
        kind: 'tuple',
        parts: mapValues(typesFor(args, true), (type, key) => metaOf(type, sizeFor(spec, args, key))),
      };
    },
    define: (args, stages) => spec.define(regroup(args) as never, stages) as Record<string, Defined>,
  };
  const part: OpDefinition = {
    name,
    infer: ({ whole, key }) => (whole as TupleMeta).parts[key as string],
    define: ({ whole, key }) => (whole as Record<string, Defined>)[key as string],
  };
  return callerOf(spec, op, (call, args, isTyped) => {
    const inputs = { whole: handleFor({ kind: 'opaque' }, call) };
    const parts = mapValues(typesFor(args, isTyped), (type, key) =>
      handleFor(type, { ...call, op: part, inputs, params: { key } }),
    );
    return returns === 'images' ? Object.values(parts) : parts;
  }) as Fn;
}

export const definitionOf = (op: unknown): OpDefinition | undefined => definitions.get(op as object);

/** Makes `call` stand for `op`, which it calls for some arguments. */
export function aliasOp(op: (...args: unknown[]) => unknown, call: (...args: unknown[]) => unknown): unknown {
  const alias = (...args: unknown[]): unknown => CallSite.within(new Error(), () => call(...args));
  definitions.set(alias, definitionOf(op) as OpDefinition);
  return Object.defineProperty(alias, 'name', { value: op.name });
}

function callerOf(
  spec: Pick<SpecBase<Signature, Signature>, 'name' | 'args' | 'options'>,
  op: OpDefinition,
  resultOf: (call: OpCall<GValue>, args: Arguments, isTyped: boolean) => unknown,
): unknown {
  const { name, args, options = {} } = spec;
  function call(...given: unknown[]): unknown {
    const site = new CallSite(new Error());
    const result = blaming(name, site, () => {
      const { inputs, params, pinned } = parseCall(args, options, given, { name, site });
      const [node, all] = [{ kind: 'op', op, inputs, params, site } as const, { ...params, ...inputs }];
      const values = Object.values(inputs);
      // How many numbers an opaque value holds has no say in the format of an image.
      const uncounted = values.some(isImage) ? Object.keys(inputs).filter((key) => isUncounted(inputs[key])) : [];
      const isTyped = values.filter(hasType).length + uncounted.length === values.length;
      if (pinned.length + uncounted.length === 0 || !isTyped) return resultOf(node, all, isTyped);
      try {
        const typical = pinned.map((key) => {
          const arg = op.args?.[key] as Arg<unknown>;
          return [key, arg.parse(key, arg.typical)] as const;
        });
        const counted = uncounted.map((key) => [key, { kind: 'scalar', channels: 1 }] as const);
        return resultOf(node, { ...all, ...Object.fromEntries(typical), ...Object.fromEntries(counted) }, true);
      } catch {
        // The build will know the format, and any mistake in it.
        return resultOf(node, all, false);
      }
    });
    return recorded(call, given, result, spec);
  }
  for (const link of op.links ?? []) link();
  definitions.set(call, op);
  return Object.defineProperty(call, 'name', { value: name });
}

function isImage(value: unknown): value is ImageMeta {
  return (value as Partial<Meta> | undefined)?.kind === 'image';
}

function kindLike(args: Arguments): Kind {
  return Object.values(args).some(isImage) ? 'image' : 'scalar';
}

const isUncounted = (value: GValue): boolean => value.kind === 'scalar' && isLate(recipeOf(value)) && !hasType(value);

function hasType(value: GValue): boolean {
  if (value.kind === 'image') return value.depth !== undefined && value.channels !== undefined;
  return value.kind !== 'scalar' || value.channels !== undefined;
}

function typeOf(kind: Kind, { depth, channels }: Format): ValueType {
  return kind === 'image' ? { kind, depth, channels } : kind === 'scalar' ? { kind, channels } : { kind };
}

function metaOf(type: ValueType, size: Shape | undefined): Meta {
  return (type.kind === 'image' ? { ...type, ...checkShape('the result', size) } : type) as Meta;
}

function sizeFor(spec: { size?(args: never, part: string): Shape }, args: Arguments, part = ''): Shape | undefined {
  if (spec.size) return spec.size(regroup(args) as never, part);
  const images = Object.entries(args).filter((entry): entry is [string, ImageMeta] => isImage(entry[1]));
  for (const [name, image] of images) {
    if (!shapesMatch(image, images[0][1]))
      throw mismatch('size_mismatch', name, `${showShape(images[0][1])} like ${images[0][0]}`, showShape(image));
  }
  return images.at(0)?.[1];
}
