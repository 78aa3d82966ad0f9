// What glslKernel and gpuKernel share: images go in and out as floats.
import { checkInteger, invalid } from '../core/check.js';
import { times } from '../core/collections.js';
import type { Channels, Depth } from '../core/depth.js';
import { checkChannels, checkDepth, checkSize, type MatDesc, type Size } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import { operand } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../graph/operands.js';
import type { GMat } from '../graph/values.js';
import { constant } from '../ir/expr.js';
import { byChannel, type ImageRef, type ScalarRef } from '../ir/language.js';
import { hintedDesc, pinnedSize } from '../ir/shapes.js';
import type { HostFunction, NativeCode } from '../ir/stage.js';

/** What the result of a shader is. */
export interface ShaderSettings<D extends Depth = Depth, C extends Channels = Channels> {
  /** For errors and `explain()`. */
  readonly name?: string;
  /** The floats that it gives are rounded and saturated to this. Default: `'f32'`. */
  readonly depth?: D;
  /** Default: 1. */
  readonly channels?: C;
  /** Or a function of the descs of the images among the arguments. Default: the first image's. */
  readonly size?: Size | ((...images: MatDesc[]) => Size);
}

export const SHADER_SETTINGS = ['name', 'depth', 'channels', 'size'];

/** It takes an image or a scalar for each of the shader's arguments. */
export type ShaderOp<D extends Depth, C extends Channels> = (
  ...args: (ImageOperand | NumberOperand | readonly number[])[]
) => GMat<D, C>;

/** An argument of a shader, whose size is fixed. */
export type Operand = ({ readonly kind: 'image' } & MatDesc) | Pick<ScalarRef, 'kind' | 'channels'>;

/** Gets the arguments as they were given. The images that it runs on are `f32`, and may have more channels than those. */
type Implement = (
  operands: readonly Operand[],
  result: MatDesc,
) => { readonly run?: HostFunction; readonly native: NativeCode };

export function defineShaderOp(
  definer: string,
  names: readonly string[],
  settings: Record<string, unknown>,
  implement: Implement,
): unknown {
  const { name = definer, size } = settings;
  if (typeof name !== 'string' || name === '') throw invalid(`${definer}: name`, 'some text', name);
  const format = {
    depth: checkDepth(`${definer}: depth`, settings.depth ?? 'f32'),
    channels: checkChannels(`${definer}: channels`, settings.channels ?? 1),
  };
  checkInteger(`${definer}: the number of arguments`, names.length, 0, 64);
  return defineOp({
    name,
    args: Object.fromEntries(names.map((each) => [each, operand])),
    returns: 'image',
    format: () => format,
    size(args) {
      const images = names.map((each) => args[each]).filter((each) => each.kind === 'image');
      if (size === undefined && images.length === 0)
        throw new FuseError('invalid_argument', 'without an image among the arguments, the settings must have a size');
      const descs = images.map((image) => ({ ...image, ...pinnedSize("a shader's image", image) }));
      return checkSize(
        'size',
        typeof size === 'function' ? (size as (...images: unknown[]) => unknown)(...descs) : (size ?? descs[0]),
      );
    },
    define(args, stages, result) {
      const operands = names.map((each) => args[each]);
      // A texel of a GPU holds one pixel only if that has four channels.
      const channelsFor = (own: Channels): Channels => (stages.isGpu ? 4 : own);
      const widened = (image: ImageRef): ImageRef => {
        const channels = channelsFor(image.channels);
        return stages.map(
          image.desc({ depth: 'f32', channels }),
          byChannel(
            times(channels, (channel) =>
              channel < image.channels ? image.channel(channel).to('f32') : constant(0, 'f32'),
            ),
          ),
        );
      };
      const { run, native } = implement(
        operands.map((each) => (each.kind === 'image' ? { kind: 'image', ...hintedDesc(each) } : each)),
        hintedDesc(result),
      );
      const floats = stages.host(
        { ...result, depth: 'f32', channels: channelsFor(result.channels) },
        operands.map((each) => (each.kind === 'image' ? widened(each) : each)),
        run,
        { native },
      ) as ImageRef;
      return byChannel(times(result.channels, (channel) => floats.channel(channel)));
    },
  });
}
