// Takes HLG or PQ to ordinary video, with the curve of `readVideo` in Node.
import { times } from '../../core/collections.js';
import { BT2020_TO_BT709, GAMMA, HLG_PEAK, KNEE, P3_TO_BT709, PQ_PEAK, REFERENCE_WHITE } from '../hdr.js';

/** From a signal of 0 to 1 to cd/m², as BT.2100 defines them. HLG's gamma is applied to each channel. */
const TO_LIGHT = {
  hlg: (signal: number): number =>
    HLG_PEAK *
    (signal <= 0.5 ? signal ** 2 / 3 : (Math.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12) ** 1.2,
  pq(signal: number): number {
    const root = signal ** (32 / 2523);
    return PQ_PEAK * (Math.max(root - 107 / 128, 0) / (2413 / 128 - (299 / 16) * root)) ** (8192 / 1305);
  },
};

const rolledOff = (light: number): number => (light <= KNEE ? light : 1 - (1 - KNEE) ** 2 / (light + 1 - 2 * KNEE));

const STEPS = 65_535;

let levels: Uint8ClampedArray | undefined;

/** Changes RGBA in place. */
export function toneMap(pixels: Uint8ClampedArray, hdr: 'hlg' | 'pq', primaries: string | null | undefined): void {
  const lights = Float32Array.from(
    times(256, (level) => STEPS * rolledOff(TO_LIGHT[hdr](level / 255) / REFERENCE_WHITE)),
  );
  const levelOf = (levels ??= Uint8ClampedArray.from(
    times(STEPS + 1, (light) => 255 * (light / STEPS) ** (1 / GAMMA)),
  ));
  const mix =
    primaries === 'bt709' ? [1, 0, 0, 0, 1, 0, 0, 0, 1] : primaries === 'smpte432' ? P3_TO_BT709 : BT2020_TO_BT709;
  for (let at = 0; at < pixels.length; at += 4) {
    const r = lights[pixels[at]];
    const g = lights[pixels[at + 1]];
    const b = lights[pixels[at + 2]];
    for (let channel = 0; channel < 3; channel++) {
      const light = mix[3 * channel] * r + mix[3 * channel + 1] * g + mix[3 * channel + 2] * b;
      pixels[at + channel] = levelOf[Math.min(Math.max(light + 0.5, 0), STEPS) | 0];
    }
  }
}
