import { describe, expect, test } from 'vitest';
import {
  add,
  arg,
  bitwiseNot,
  blur,
  convertTo,
  defineHostOp,
  defineOp,
  defineRewrite,
  dilate,
  erode,
  gaussianBlur,
  GComputation,
  GMat,
  GScalar,
  implement,
  Mat,
  meanStdDev,
  mul,
  px,
  split,
  sub,
} from '../../src/index.js';
import { assertEquivalent } from '../../src/testing.js';
import { BACKENDS, compileWith, COMPILED_BACKEND, expectFailure, noise, runWith, SEED } from '../support/helpers.js';
import { mapPixels, reader, toByte, vignette } from '../support/own-ops.js';

const src = ['src', arg.image] as const;
const opsOf = (compiled: any) => compiled.explain().kernels.map(({ ops }: any) => ops.join());

const range3 = defineOp({
  name: 'range3',
  args: [src],
  options: { border: arg.withDefault(arg.oneOf(['replicate', 'wrap']), 'replicate') },
  define({ src, border }) {
    const taps = [-1, 0, 1].flatMap((dy) => [-1, 0, 1].map((dx) => src.at(dx, dy, border)));
    return taps.reduce((a, b) => a.max(b)).sub(taps.reduce((a, b) => a.min(b)));
  },
});

describe.each(BACKENDS)('on %s', (backend) => {
  const run = (mats: Mat[], build: (...images: any[]) => any, options = {}) =>
    runWith(mats, build, { backend, ...options });

  test('ops in the pixel language give what their formulas say', async () => {
    const mat = noise(32, 16, 'u8', 3);
    const at = reader(mat);
    const faded = mapPixels(mat, (x, y, c) => toByte(at(x, y, c) * (1 - (x / 32 - 0.5) ** 2 - (y / 16 - 0.5) ** 2)));
    expect([...(await run([mat], (a) => vignette(a, 1))).data]).toEqual(faded);
    expect(await run([mat], range3)).toEqual(await run([mat], (a) => sub(dilate(a, 3), erode(a, 3))));
  });

  test('an op may have stages, another type and size, or a scalar result', async () => {
    const peak = defineOp({
      name: 'peak',
      args: [src],
      returns: 'scalar',
      define: ({ src }, stages) => stages.reduce('max', src, src.value),
    });
    const shareOfPeak = defineOp({
      name: 'shareOfPeak',
      args: [src],
      format: { depth: 'f32' },
      size: ({ src }) => ({ width: src.width / 2, height: src.height }),
      define({ src }, stages) {
        const most = stages.reduce('max', src, src.value);
        return ({ x, y }) => src.sample(x.mul(2), y).to('f32').div(most.value.to('f32'));
      },
    });
    const mat = new Mat({ width: 4, height: 1, depth: 'u8', channels: 1 }, Uint8Array.of(16, 64, 32, 1));
    const { most, shares } = await run([mat], (a) => ({ most: peak(a), shares: shareOfPeak(a) }));
    expect([most, shares.data]).toEqual([[64], Float32Array.of(0.25, 0.5)]);
  });

  test('the elementary functions are close to those of Math', async () => {
    const mat = new Mat({ width: 3, height: 1, depth: 'f32', channels: 1 }, Float32Array.of(0.1, 1.3, 5));
    const all = defineOp({
      name: 'all',
      args: [src],
      format: { channels: 4 },
      define: ({ src: { value } }) =>
        px.byChannel([px.sin(value), px.cos(value), px.log(px.exp(value)), px.angle(value, value.mul(value))]),
    });
    const wanted = [...mat.data].flatMap((v) => [Math.sin(v), Math.cos(v), v, Math.atan2(v * v, v)]);
    expect([...(await run([mat], all)).data]).toEqual(wanted.map((value) => expect.closeTo(value, 4)));
  });

  describe('host ops', () => {
    const reversed = defineHostOp({
      name: 'reversed',
      args: [src],
      async run({ src }) {
        await new Promise((resolve) => setTimeout(resolve, 1));
        src.data.reverse();
        return src;
      },
    });

    test('may be async between other ops, and own what they are given', async () => {
      const mat = noise(5, 3);
      const { turned, kept } = await run([mat], (a) => {
        const kept = bitwiseNot(a);
        return { turned: bitwiseNot(reversed(kept)), kept: add(kept, 0) };
      });
      expect(turned.data).toEqual(mat.data.slice().reverse());
      expect(kept.data).toEqual(mat.data.map((value) => 255 - value));
    });

    test('an async one refuses runSync, and can be aborted', async () => {
      const in0 = noise(5, 3);
      const compiled = await compileWith([in0], reversed, { backend });
      await expectFailure(() => compiled.runSync({ in0 }), 'unsupported', /reversed/);
      const never = defineHostOp({ name: 'never', args: [src], run: () => new Promise<Mat>(() => undefined) });
      const stuck = await compileWith([in0], never, { backend });
      await expectFailure(() => stuck.run({ in0 }, { signal: AbortSignal.timeout(30) }), 'aborted', /./);
      expect((await compiled.run({ in0 })).out.data).toEqual(in0.data.slice().reverse());
    });

    test('each node keeps its own state, until a reset', async () => {
      const counted = defineHostOp({
        name: 'counted',
        args: [src, ['step', arg.scalar]],
        returns: 'scalar',
        state: () => ({ total: 0 }),
        run: ({ step }, { state }) => (state.total += step[0]),
      });
      const in0 = noise(2, 2);
      const compiled = await compileWith([in0], (a) => ({ ones: counted(a, 1), tens: counted(a, 10) }), { backend });
      await compiled.run({ in0 });
      expect(await compiled.run({ in0 })).toEqual({ ones: [2], tens: [20] });
      compiled.reset();
      expect(await compiled.run({ in0 })).toEqual({ ones: [1], tens: [10] });
    });

    test('lists pass from one to the next', async () => {
      const values = defineHostOp({ name: 'values', args: [src], returns: 'array', run: ({ src }) => [...src.data] });
      const joined = defineHostOp({
        name: 'joined',
        args: [['list', arg.value]],
        returns: 'opaque',
        run: ({ list }) => (list as number[]).join('-'),
      });
      const mat = noise(3, 1);
      expect(await run([mat], (a) => joined(values(a)))).toBe(mat.data.join('-'));
    });

    test.each([
      [{ run: () => noise(4, 3) }, 'size_mismatch', /^odd: the result must be 5x3 u8x1 as declared, but is 4x3/],
      [{ run: () => noise(5, 3, 'f32') }, 'type_mismatch', /^odd: the result .*f32/],
      [{ run: () => undefined }, 'invalid_argument', /^odd: the result/],
      [{ returns: 'scalar', run: () => [1, 2] }, 'type_mismatch', /1 number as declared, but is 2/],
      [{ returns: 'array', run: () => 3 }, 'invalid_argument', /an array/],
      [{ run: () => JSON.parse('{') }, 'op_failed', /^odd: .*JSON/],
      [{ run: () => Promise.reject(new Error('late')) }, 'op_failed', /^odd: .*late/],
    ])('a bad one fails by name, and other graphs go on (%#)', async (spec, code, message) => {
      const odd: any = defineHostOp({ name: 'odd', args: [src], ...spec } as any);
      await expectFailure(() => run([noise(5, 3)], odd), code as any, message);
      expect(await run([noise(5, 3)], (a) => add(a, 0))).toEqual(noise(5, 3));
    });
  });

  describe('substitutions', () => {
    const mat = noise(9, 4, 'u8', 2);

    test('an implementation replaces its op under its backend alone', async () => {
      const seen: unknown[] = [];
      const build = (args: any) => (seen.push(args.ksize), erode(args.src, 3));
      const other = backend === 'reference' ? 'wasm' : 'reference';
      const blurred = (a: any) => add(blur(a, 5), 1);
      expect(await run([mat], blurred, { kernels: [implement(blur, backend, build)] })).toEqual(
        await run([mat], (a) => add(erode(a, 3), 1)),
      );
      expect(seen).toEqual([{ width: 5, height: 5 }]);
      expect(await run([mat], blurred, { kernels: [implement(blur, other, build)] })).toEqual(
        await run([mat], blurred),
      );
    });

    test('so does one of an op with several results', async () => {
      const kernels = [
        implement(split, backend, ({ src }: any) => split(bitwiseNot(src))),
        implement(meanStdDev, backend, ({ src }: any) => meanStdDev(mul(src, 0))),
      ];
      const build = (a: any) => ({ second: split(a)[1], mean: meanStdDev(a).mean });
      expect(await run([mat], build, { kernels })).toEqual({
        second: await run([mat], (a) => split(bitwiseNot(a))[1]),
        mean: [0, 0],
      });
    });

    test('a rewrite needs the same ops, constants and sharing', async () => {
      const image = new GMat('u8');
      const pattern = new GComputation({ image }, { out: sub(add(image, 5), image) });
      const rewrites = [defineRewrite(pattern, ({ image }) => bitwiseNot(image))];
      const build = (first: (a: any) => any) => (a: any) => ({
        matched: add(first(erode(a, 3)), 1),
        constant: sub(add(a, 6), a),
        sharing: sub(add(a, 5), dilate(a, 3)),
      });
      expect(
        await run(
          [mat],
          build((a) => sub(add(a, 5), a)),
          { rewrites },
        ),
      ).toEqual(await run([mat], build(bitwiseNot)));
    });

    test('a substitute of another type, or from other placeholders, is refused', async () => {
      const using = (build: (args: any) => any) =>
        run([mat], (a) => blur(a, 3), { kernels: [implement(blur, backend, build)] });
      await expectFailure(
        () => using(({ src }) => convertTo(src, 'f32')),
        'type_mismatch',
        /^blur: the substitute must be .*u8.* like what it replaces, but is .*f32/,
      );
      await expectFailure(() => using(() => new GMat('u8', 2)), 'invalid_argument', /from its arguments alone/);
      await expectFailure(() => using(() => 3), 'invalid_argument', /a value of the graph/);
    });
  });
});

test('own ops fuse with built-in ones, and the backends agree on them', async () => {
  const [frame, strength] = [new GMat('u8', 3), new GScalar()];
  const pipeline = new GComputation({ frame, strength }, { out: add(vignette(range3(frame), strength), 3) });
  const compiled = await pipeline.compile({ frame: { width: 64, height: 32 } }, { backend: COMPILED_BACKEND });
  expect(opsOf(compiled)).toEqual(['range3,vignette,add']);
  const wrapped = new GComputation({ frame }, { out: range3(gaussianBlur(frame, 3), { border: 'wrap' }) });
  await assertEquivalent(wrapped, { seed: SEED, numRuns: 5 });
});

describe('bad definitions', () => {
  const define = ({ src }: any) => src.value;

  test.each([
    [{ args: [src], define }, /name must be some text/],
    [{ name: 'a', args: [src, src], define }, /two arguments named "src"/],
    [{ name: 'a', args: [['src', 'image']], define }, /a name and a kind from arg/],
    [{ name: 'a', args: [src] }, /define must be a function/],
  ])('are refused at once (%#)', (spec, message) =>
    expectFailure(() => defineOp(spec as any), 'invalid_argument', message),
  );

  test.each([
    [{ define: ({ src }: any) => src.value.add(0.5) }, 'type_mismatch', /^odd: .*0.5 is not an i32/],
    [{ define: ({ src }: any) => src.value.lt(3) }, 'type_mismatch', /^odd: .*use select/],
    [{ define: () => 3 }, 'type_mismatch', /^odd: /],
    [{ define, size: () => ({ width: 9, height: 9 }) }, 'type_mismatch', /^odd: .*with sample/],
    [{ define: ({ src }: any) => src, format: { depth: 'f32' } }, 'type_mismatch', /^odd: .*f32/],
    [{ define, format: { depth: 'u9' } }, 'invalid_argument', /^odd: the format's depth/],
    [{ define: ({ src }: any) => src.nothing() }, 'op_failed', /^odd: .*nothing/],
  ])('or when compiling, by name (%#)', (spec, code, message) =>
    expectFailure(
      () => runWith([noise(4, 4)], defineOp({ name: 'odd', args: [src], ...spec } as any) as any),
      code as any,
      message,
    ),
  );

  test('a name stays text in generated code', async () => {
    const named = defineOp({ name: '*/\n#error "', args: [src], define: ({ src }) => src.value.add(1) });
    const options = { backend: COMPILED_BACKEND };
    expect(await runWith([noise(4, 4)], named, options)).toEqual(await runWith([noise(4, 4)], (a) => add(a, 1)));
  });
});
