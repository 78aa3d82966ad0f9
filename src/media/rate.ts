import { checkFinite, invalid } from '../core/check.js';
import { DEFAULT_FPS } from '../core/video.js';

export function checkFps(subject: string, fps: unknown): number | undefined {
  if (fps !== undefined && !(checkFinite(subject, fps) >= 0.001 && (fps as number) <= 1000))
    throw invalid(subject, 'from 0.001 to 1000', fps);
  return fps as number | undefined;
}

/** Timestamps are often rounded to milliseconds, so a rate near a whole one, or near that of NTSC, is taken for it. */
export function rateOf(timestamps: readonly number[]): number {
  const span = timestamps[timestamps.length - 1] - timestamps[0];
  if (!(span > 0)) return DEFAULT_FPS;
  const measured = (1e6 * (timestamps.length - 1)) / span;
  const whole = Math.round(measured);
  const isCoarse = timestamps.every((time) => time % 1000 === 0);
  const fits = (rate: number): boolean =>
    Math.abs((1e6 * (timestamps.length - 1)) / rate - span) <= (isCoarse ? 1000 : 2);
  return Math.min([whole, whole / 1.001].find(fits) ?? measured, 1000);
}

/** As a fraction. */
export function ratioOf(fps: number): [number, number] {
  const denominator = [1, 1001].find((each) => Math.abs(fps * each - Math.round(fps * each)) < 1e-6) ?? 10_000;
  return [Math.round(fps * denominator), denominator];
}
