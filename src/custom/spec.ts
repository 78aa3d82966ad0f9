// What the ways to define an op have in common: how its arguments and its result are declared.
import { checkOneOf, checkOptions, checkRecord, invalid, isObject, show } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import type { Channels, Depth } from '../core/depth.js';
import { checkChannels, checkDepth, checkSize, type MatDesc, type PixelFormat, type Size } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import type { Arg } from '../graph/args.js';
import type { OpSpec } from '../graph/define-op.js';
import type { Arguments } from '../graph/graph.js';
import type { ImageOperand } from '../graph/operands.js';
import type { Signature } from '../graph/signature.js';
import type { GMat } from '../graph/values.js';
import type { ScalarRef } from '../ir/language.js';
import { boundDesc, openSides, type Shape } from '../ir/shapes.js';
import { scopeOf, Sized, type Sizes } from '../ir/sizes.js';
import type { ImageMeta } from '../ir/stage.js';
import type { ArgKind } from './arg.js';
import type { ImageRef } from './image-ref.js';

/** The positional arguments, in order, each with its name. */
export type ArgList = readonly (readonly [name: string, kind: Arg<unknown>])[];

/** The members of the last, optional argument. */
export type OptionKinds = Readonly<Record<string, Arg<unknown>>>;

export type Kinds<A extends ArgList, O> = { readonly [Entry in A[number] as Entry[0]]: Entry[1] } & O;
type Given<Kind> = Kind extends ArgKind<infer T, unknown> ? T : never;
export type Seen<Kind> = Kind extends ArgKind<unknown, infer T> ? T : never;

/** Arguments by name, with `Image` for each image and `Scalar` for each scalar. */
export type Named<K, Image, Scalar> = {
  readonly [Name in keyof K]: Swapped<Seen<K[Name]>, Image, Scalar>;
};
type Swapped<T, Image, Scalar> = T extends ImageRef ? Image : T extends ScalarRef ? Scalar : T;

/** What a result's depth and channels are. Those left out are the first image's. */
export type Format = Partial<PixelFormat>;

/** What every op declares. */
export interface Declaration<A extends ArgList, O extends OptionKinds, F extends Format, Returns> {
  /** For errors and `explain()`. */
  readonly name: string;
  readonly args: A;
  readonly options?: O;
  /** The kind of the result. Default: `'image'`. */
  readonly returns?: Returns;
  /** A function runs as soon as the types are known, and may throw to refuse them. */
  readonly format?: F | ((args: Named<Kinds<A, O>, PixelFormat, { readonly channels: Channels }>) => F);
  /** Default: all images must have one size, which is the result's. */
  readonly size?: (args: Named<Kinds<A, O>, MatDesc, { readonly channels: Channels }>) => Size;
}

type Positional<A extends ArgList, First> = {
  [At in keyof A]: At extends '0' ? (Given<A[At][1]> extends ImageOperand ? First : Given<A[At][1]>) : Given<A[At][1]>;
};

/** The parameters of the function that adds the op to a graph. */
export type Parameters<A extends ArgList, O, First = ImageOperand> = [
  ...Positional<A, First>,
  options?: { readonly [Name in keyof O]?: Given<O[Name]> },
];

/** An op whose result is an image, of the first argument's type unless `F` says otherwise. */
export type ImageOp<A extends ArgList, O, F> = <D extends Depth, C extends Channels>(
  ...args: Parameters<A, O, ImageOperand<D, C>>
) => GMat<
  F extends { depth: infer To extends Depth } ? To : D,
  F extends { channels: infer To extends Channels } ? To : C
>;

const isArg = (kind: unknown): boolean =>
  typeof (kind as Partial<Arg<unknown>> | null | undefined)?.parse === 'function';

type SizeRule = (args: Arguments) => unknown;

/** Asks a user's rule again for each size, so that it ties the build to none. */
function shapeBy(rule: SizeRule, args: Arguments): Shape {
  const images = Object.values(args).filter((arg): arg is ImageMeta => isObject(arg) && arg.kind === 'image');
  const scope = scopeOf(images.flatMap(({ width, height }) => [width, height]));
  if (!scope) return rule(args) as Shape;
  const sizeAt = (sizes: Sizes): Size => {
    const bound = (arg: unknown): unknown =>
      images.includes(arg as ImageMeta) ? { kind: 'image', ...boundDesc(arg as ImageMeta, sizes) } : arg;
    return checkSize('the result', rule(mapValues(args, bound)));
  };
  const hint = sizeAt(scope.hints);
  const sides = new Sized(scope, (sizes) => {
    try {
      const { width, height } = sizes === scope.hints ? hint : sizeAt(sizes);
      return [width, height];
    } catch {
      // It fails the guards, and the next build meets the error.
      return [NaN, NaN];
    }
  });
  const [width, height] = openSides('its result', sides, 0, 2);
  return { width, height };
}

type Declared = Omit<OpSpec<Signature, Signature>, 'define'>;

/** Checks a declaration, and gives it the form that built-in ops have. `more` names the members that are the caller's to check. */
export function declared(
  definer: string,
  spec: unknown,
  kinds: readonly NonNullable<Declared['returns']>[],
  more: readonly string[],
): Declared {
  const given = checkOptions(checkRecord(`${definer}: the spec`, spec), [
    'name',
    'args',
    'options',
    'returns',
    'format',
    'size',
    ...more,
  ]);
  const { name, args, format = {}, size } = given;
  if (typeof name !== 'string' || name === '') throw invalid(`${definer}: name`, 'some text', name);
  const options = checkRecord(`${definer}: options`, given.options ?? {});
  const entries: unknown[] = Array.isArray(args) ? args : Object.entries(checkRecord(`${definer}: args`, args));
  const names = new Set<unknown>();
  for (const entry of [...entries, ...Object.entries(options)]) {
    const [key, kind] = Array.isArray(entry) ? (entry as unknown[]) : [];
    if (typeof key !== 'string' || !/^[a-z$]\w*$/i.test(key) || !isArg(kind))
      throw invalid(`${definer}: each argument`, 'a name and a kind from arg', entry);
    if (names.has(key))
      throw new FuseError('invalid_argument', `${definer}: there are two arguments named ${show(key)}`);
    names.add(key);
  }
  for (const key of [more[0], ...(size === undefined ? [] : ['size'])])
    if (typeof given[key] !== 'function') throw invalid(`${definer}: ${key}`, 'a function', given[key]);
  const returns = checkOneOf(`${definer}: returns`, given.returns ?? 'image', kinds);
  return {
    name,
    returns,
    args: Object.fromEntries(entries as [string, Arg<unknown>][]),
    options: options as Signature,
    size: size === undefined ? size : (described) => shapeBy(size as SizeRule, described),
    format(described) {
      const chosen = checkRecord(
        'the format',
        typeof format === 'function' ? (format as (args: unknown) => unknown)(described) : format,
      );
      const first = Object.values(described).find((each: unknown) => isObject(each) && each.kind === 'image') as
        Format | undefined;
      if (returns !== 'image' && returns !== 'scalar') return {};
      const channels = checkChannels("the format's channels", chosen.channels ?? first?.channels ?? 1);
      return returns === 'image'
        ? { channels, depth: checkDepth("the format's depth", chosen.depth ?? first?.depth) }
        : { channels };
    },
  };
}
