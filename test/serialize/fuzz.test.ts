// Damaged files give a FuseError, or a graph that can be saved and loaded like any other.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FuseError } from '../../src/index.js';
import { loadGraph, saveGraph } from '../../src/serialize.js';
import { runs } from '../support/helpers.js';
import { OWN_OPS } from './kept-graph.js';
import { insidesOf, reloaded } from './support.js';

const options = { ops: OWN_OPS };
const TEXT = readFileSync('test/serialize/files/version-1.json', 'utf8');
const GRAPHS = readFileSync('test/serialize/files/version-1-ops.jsonl', 'utf8').trim().split('\n');

/** Whether it loads. */
function tryFile(saved: any): boolean {
  let pipeline;
  try {
    pipeline = loadGraph(saved, options);
  } catch (error: any) {
    expect(error).toBeInstanceOf(FuseError);
    // The first is for what is thrown by accident.
    expect(['op_failed', 'internal'], error.message).not.toContain(error.code);
    return false;
  }
  expect(insidesOf(reloaded(pipeline, options))).toEqual(insidesOf(pipeline));
  return true;
}

/** Every member of every list and object. */
const placesIn = (json: any): [any, string][] =>
  typeof json === 'object' && json
    ? Object.keys(json).flatMap((key) => [[json, key] as [any, string], ...placesIn(json[key])])
    : [];

const MAT = { $mat: { width: 1, height: 1, depth: 'u8', channels: 1, data: [7] } };
const INPUTS = ['GScalar', 'GOpaque', 'GArray', 'GMat', 'GFrame'].map((type) => ({ name: type, type }));
const ODD_VALUES = [
  ...[null, true, 0, -1, 0.5, 3, 2 ** 31, 1e300, '', 'constructor', [], [[]], [null], {}, MAT, [MAT]],
  ...['NaN', '-0', 'Infinity'].map(($number) => ({ $number })),
  ...INPUTS.map(({ name }) => ({ $input: name })),
  { $undefined: true },
  { $op: 'boundingRect' },
  { $array: { depth: 'f32', data: [1, 2] } },
];

const pick = fc.noBias(fc.nat());

test('a file with values replaced, moved or removed', () => {
  const edit = fc.record({ place: pick, from: pick, how: fc.noBias(fc.nat(5)) });
  let loaded = 0;
  fc.assert(
    fc.property(pick, fc.array(edit, { minLength: 1, maxLength: 2 }), (file, edits) => {
      const json = JSON.parse(file % 8 === 0 ? TEXT : GRAPHS[(file >> 3) % GRAPHS.length]);
      json.inputs.push(...structuredClone(INPUTS));
      for (const { place, from, how } of edits) {
        const places = placesIn(place % 8 === 0 ? json : (json.nodes ?? json)).concat([[json, 'version']]);
        const [[parent, key], [other, otherKey]] = [place >> 3, from].map((at) => places[at % places.length]);
        if (how > 0) parent[key] = structuredClone(how === 1 ? other[otherKey] : ODD_VALUES[from % ODD_VALUES.length]);
        else if (Array.isArray(parent)) parent.splice(Number(key), 1);
        else Reflect.deleteProperty(parent, key);
      }
      loaded += Number(tryFile(JSON.stringify(json)));
    }),
    runs(3000),
  );
  expect(loaded).toBeGreaterThan(runs(3000).numRuns / 50);
});

test('a file with bytes changed or cut off', () => {
  fc.assert(
    fc.property(pick, fc.noBias(fc.nat(300)), (place, byte) => {
      const bytes = Buffer.from(TEXT);
      const at = place % bytes.length;
      tryFile(byte > 255 ? bytes.subarray(0, at) : bytes.fill(byte, at, at + 1));
    }),
    runs(300),
  );
});

test('a number of any op may come from an input, and any image may be in the file', () => {
  fc.assert(
    fc.property(pick, pick, (file, place) => {
      const json = JSON.parse(GRAPHS[file % GRAPHS.length]);
      const places = placesIn(json.nodes).filter(
        ([parent, key]) => typeof parent[key] === 'number' || parent[key]?.$input,
      );
      if (places.length === 0) return;
      const [parent, key] = places[place % places.length];
      const { type, depth, channels } = json.inputs.find(({ name }: any) => name === parent[key].$input) ?? {};
      json.inputs.push({ name: 'slider', type: 'GScalar' });
      parent[key] =
        type === 'GMat'
          ? { $mat: { ...MAT.$mat, depth, channels, data: Array(channels).fill(7) } }
          : { $input: 'slider' };
      if (tryFile(json)) expect(saveGraph(loadGraph(json, options), options)).toMatch(/"\$mat"|"\$input": "slider"/);
    }),
    runs(1000),
  );
});
