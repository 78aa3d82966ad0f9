import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { COMPILED_BACKEND, expectFailure, leading, runWith } from '../../support/helpers.js';
import { paint, texture } from '../../support/scenes.js';

describe('canny from derivatives', () => {
  const slopes = (a: f.GMat<'u8', 1>) =>
    [
      f.sobel(a, 1, 0, { depth: 'i16', border: 'replicate' }),
      f.sobel(a, 0, 1, { depth: 'i16', border: 'replicate' }),
    ] as const;

  test("gives an image's edges from its Sobel slopes", async () => {
    const build = (a: any) => ({ direct: f.canny(a, 60, 150), derived: f.canny(...slopes(a), 60, 150) });
    const { direct, derived } = await runWith([paint(50, 30, texture(1))], build, { backend: COMPILED_BACKEND });
    expect(direct.data).toContain(255);
    expect(derived.data).toEqual(direct.data);
  });

  test.each(leading(1, [true, false]))('finds the steepest slope with l2Gradient %s', async (l2Gradient) => {
    const steep = paint(3, 1, (x) => (x === 1 ? -32768 : 5), 'i16');
    const edges = await runWith([steep], (a) => f.canny(a, a, 100, 32000, { l2Gradient }), {
      backend: COMPILED_BACKEND,
    });
    expect([...edges.data]).toEqual([0, 255, 0]);
  });

  test('refuses slopes of another depth, and an aperture', async () => {
    const [bytes, shorts]: any[] = [new f.GMat('u8', 1), new f.GMat('i16', 1)];
    await expectFailure(() => f.canny(bytes, bytes, 1, 2), 'type_mismatch', /dx must be of depth i16/);
    await expectFailure(() => f.canny(shorts, bytes, 1, 2), 'type_mismatch', /dy must be of depth i16 like dx/);
    await expectFailure(
      () => f.canny(shorts, shorts, 1, 2, { apertureSize: 5 } as any),
      'unknown_option',
      /apertureSize/,
    );
  });
});
