// Tries, once for each device, what the generated code relies on. It is one small draw, with a row for each probe.
import { cached } from '../../../core/collections.js';
import { saturate } from '../../../core/depth.js';
import { eachSlice, type Task } from '../../../core/task.js';
import { FLOAT_FUNCTIONS } from '../codegen/floats.js';
import { formatOf } from '../codegen/packing.js';
import { shaderOver } from '../codegen/shader.js';
import { block, encoded, FRAGMENT_POSITION, picked, wordsOf } from '../codegen/syntax.js';
import { MISROUNDS } from './limits.js';
import { faults, type GL } from './context.js';
import { Resources } from './resources.js';
import { preserving } from './state.js';
import { generationOf, UNPOOLED } from './textures.js';

const SAMPLES = 256;

const { fround, imul } = Math;
const bitsOf = (value: number): number => wordsOf(value, 'f32')[0];

/** A fault, and what shows it in GLSL and in JavaScript. `a` and `b` are random words, and `n` counts from 1. */
const PROBES: readonly [string, string, (a: number, b: number, n: number) => number][] = [
  [
    'bytes or integers are wrong',
    'int(uint(a) * uint(b) + uint(a) / uint(n) + uint(b) % uint(n)) ^ a >> (b & 31)',
    (a, b, n) => (imul(a, b) + Math.floor((a >>> 0) / n) + ((b >>> 0) % n)) ^ (a >> b),
  ],
  [
    'floats are wrong',
    'toInt(float(a >> 12) * 0.25) ^ toInt(fsqrt(float(-n))) ^ floatBitsToInt(fdiv(float(b >> 8), fsqrt(float(n))))',
    (a, b, n) => saturate((a >> 12) / 4, 'i32') ^ bitsOf((b >> 8) / fround(Math.sqrt(n))),
  ],
  [
    MISROUNDS,
    'floatBitsToInt(opaque(opaque(float(a) * float(n)) + float(b)))',
    (a, b, n) => bitsOf(fround(fround(a) * n) + fround(b)),
  ],
];

function* probe(gl: GL): Task<void> {
  const resources = new Resources(gl, UNPOOLED);
  try {
    const shader = shaderOver('u8');
    const wordAt = (column: string): string => `wordOf(${shader.texel(0)}(${column}, 0))`;
    const main = block('void main()', [
      ...FRAGMENT_POSITION,
      `int n = column + 1, a = ${wordAt('column')}, b = ${wordAt('n')};`,
      `result0 = ${encoded(
        `ivec4(${picked(
          PROBES.map(([, code]) => code),
          'y',
        )}) >> ivec4(0, 8, 16, 24) & 255`,
        'u8',
      )};`,
    ]);
    const program = resources.program(
      shader.finish(
        FLOAT_FUNCTIONS,
        'out vec4 result0;',
        'int wordOf(ivec4 t) { return t.x | t.y << 8 | t.z << 16 | t.w << 24; }',
        main,
      ),
    );
    yield* resources.ready();
    const words = new Int32Array(SAMPLES + 1).map((_, at) => imul(at ** 3 + 1, 0x9e3779b1));
    const results = new Int32Array(SAMPLES * PROBES.length);
    const source = resources.texture(formatOf('u8'), { width: SAMPLES + 1, height: 1 });
    const target = resources.texture(formatOf('u8'), { width: SAMPLES, height: PROBES.length });
    resources.upload(source, new Uint8Array(words.buffer));
    resources.draw({ program, framebuffer: resources.framebuffer([target]), sources: [source], size: target });
    yield* resources.read([[target, results]]);
    const failed = results.findIndex((result, index) => {
      const at = index % SAMPLES;
      return result !== PROBES[(index - at) / SAMPLES][2](words[at], words[at + 1], at + 1);
    });
    if (failed >= 0) faults.set(gl, `WebGL failed its self-test: ${PROBES[Math.floor(failed / SAMPLES)][0]}`);
  } catch (error) {
    // A shader that is rejected is a finding too.
    if (!faults.has(gl)) throw error;
  } finally {
    resources.dispose();
  }
}

const tests = new WeakMap<object, { readonly task: Task<void>; state: ReturnType<Task<void>['next']> }>();

/** It leaves its finding in `faults`. Builds that start together share one test, and whichever wakes first takes it further. */
export function* selfTest(gl: GL): Task<void> {
  const test = cached(tests, generationOf(gl), () => {
    const task = eachSlice(probe(gl), (slice) => preserving(gl, slice));
    return { task, state: task.next() };
  });
  for (let { state } = test; !state.done; { state } = test) {
    yield state.value;
    if (state === test.state) test.state = test.task.next();
  }
}
