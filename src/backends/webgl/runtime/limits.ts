import { atMost } from '../../../ir/extents.js';
import type { Shape } from '../../../ir/shapes.js';
import { holds } from '../../../ir/sizes.js';
import type { GL } from './context.js';

export interface DeviceLimits {
  readonly gl: GL;
  readonly textureSize: number;
  readonly samplers: number;
  readonly renderTargets: number;
}

export const MISROUNDS = 'floats are not rounded to nearest';

/** Why a draw with textures of these sizes, which reads this many, is too much for the device. */
export function excessOf(
  textures: readonly Shape[],
  sources: number,
  { textureSize, samplers }: DeviceLimits,
): string | undefined {
  const fits = ({ width, height }: Shape): boolean =>
    [width, height].every((side) => holds("an image fits the device's textures", atMost(side, textureSize)));
  if (!textures.every(fits)) return `an image is above the texture size limit of ${textureSize}`;
  return sources > samplers ? `it reads more than ${samplers} textures` : undefined;
}
