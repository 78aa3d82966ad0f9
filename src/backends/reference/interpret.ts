import { times } from '../../core/collections.js';
import type { Mat } from '../../core/mat.js';
import { evaluator, type Evaluator } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import type { BorderMode, Gather, Load, ValueId } from '../../ir/forms.js';
import type { PixelStage } from '../../ir/stage.js';

/** Fills a map stage's image, or returns a sum stage's totals. */
export function interpret(
  { kind, id, domain, body }: PixelStage,
  view: (image: ValueId) => Mat,
  uniforms: ReadonlyMap<Expr, number>,
): number[] | undefined {
  const evaluate = evaluator(body, {
    known: (expr) => uniforms.get(expr),
    image: (read) => reader(view(read.source), read),
  });
  const { width, height, channels } = domain;
  if (kind === 'sum') return times(channels, (channel) => sumOf(evaluate, width, height, channel, body.type === 'i32'));
  const { data, stride } = view(id);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      for (let channel = 0; channel < channels; channel++)
        data[y * stride + x * channels + channel] = evaluate(x, y, channel);
    }
  }
  return undefined;
}

function sumOf(evaluate: Evaluator, width: number, height: number, channel: number, isWhole: boolean): number {
  let exact = 0n;
  let sum = 0;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      sum += evaluate(x, y, channel);
      if (!isWhole || Math.abs(sum) < 2 ** 52) continue;
      exact += BigInt(sum);
      sum = 0;
    }
  }
  return isWhole ? Number(exact + BigInt(sum)) : sum;
}

function reader({ width, height, channels, data, stride }: Mat, read: Load | Gather): Evaluator {
  return (x, y, channel) => {
    if (x >= 0 && x < width && y >= 0 && y < height) return data[y * stride + x * channels + channel];
    const { mode, values } = (read as Load).border;
    if (mode === 'constant') return values[channel];
    return data[bringInside(y, height, mode) * stride + bringInside(x, width, mode) * channels + channel];
  };
}

/** For `abcd`, what lies to the left is `aaaa` (replicate), `dcba` (reflect), `cdcb` (reflect_101) or `abcd` (wrap). */
function bringInside(position: number, length: number, mode: Exclude<BorderMode, 'constant'>): number {
  if (mode === 'replicate' || length === 1) return Math.min(Math.max(position, 0), length - 1);
  if (mode === 'wrap') return ((position % length) + length) % length;
  const repeatsEdge = mode === 'reflect' ? 1 : 0;
  let inside = position;
  while (inside < 0 || inside >= length)
    inside = inside < 0 ? -inside - repeatsEdge : 2 * (length - 1) - inside + repeatsEdge;
  return inside;
}
