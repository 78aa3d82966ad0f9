import { readdirSync } from 'node:fs';
import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pipelineIn, presetsIn } from '../../playground/build/presets.js';
import { pack, unpack } from '../../playground/links.js';
import { runs } from '../support/helpers.js';

const linkTo = (text: string) => deflateSync(text).toString('base64url');

test('a link is deflated JSON, and gives back any text', () =>
  fc.assert(
    fc.asyncProperty(fc.string({ unit: 'binary' }), async (code) => {
      const text = await pack({ code });
      expect(text).toMatch(/^[\w-]+$/);
      expect([JSON.parse(String(inflateSync(Buffer.from(text, 'base64url')))), await unpack(text)]).toEqual([
        { code },
        { code },
      ]);
    }),
    runs(50),
  ));

test('a link that is changed or cut is refused, or gives the same program', () => {
  const shared = { code: "import { blur } from 'fusecv';" };
  const text = linkTo(JSON.stringify(shared));
  return fc.assert(
    fc.asyncProperty(fc.nat(text.length), fc.nat(text.length), fc.string({ maxLength: 2 }), async (at, cut, other) => {
      const outcome = await unpack(text.slice(0, at) + other + text.slice(at + cut)).catch(({ message }) => message);
      expect([shared, 'That link cannot be opened: it is cut short or damaged.']).toContainEqual(outcome);
    }),
    runs(200),
  );
});

test('a link without code, or with too much, is refused', async () => {
  for (const json of ['null', '{"code":1}', '[']) await expect(unpack(linkTo(json))).rejects.toThrow(/damaged/);
  const code = ' '.repeat(300_000);
  await expect(unpack(linkTo(JSON.stringify({ code })))).rejects.toThrow(/more than 256 KiB/);
  await expect(pack({ code })).rejects.toThrow(/at most 256 KiB/);
});

test("a recipe's pipeline is its first ts block, if that stands alone", () => {
  const pageOf = (...blocks: string[]) => `# Title\n\n${blocks.map((code) => `\`\`\`ts\n${code}\`\`\`\n`).join('\n')}`;
  const start =
    "import {\n  GComputation,\n  GMat,\n} from 'fusecv';\n// Not from 'elsewhere'.\nconst frame = new GMat();\n";
  const pipeline = `${start}export default new GComputation({ frame }, { frame });\n`;
  expect(pipelineIn(`\`\`\`sh\nls\n\`\`\`\n${pageOf(pipeline, start)}`)).toBe(pipeline);
  const others = [
    pageOf(),
    pageOf(start, pipeline),
    pageOf(`import { readImage } from 'fusecv/node';\n${pipeline}`),
    pageOf(pipeline.replaceAll('frame', 'photo')),
  ];
  expect(others.map(pipelineIn)).toEqual(others.map(() => undefined));
});

test('every recipe is a preset', () => {
  const recipes = readdirSync('docs/recipes').filter((name) => name.endsWith('.md'));
  const presets = presetsIn('.').filter(({ group }) => group === 'Recipes');
  expect(presets.map(({ id }) => `${id}.md`)).toEqual(recipes.sort().map((name) => `recipes/${name}`));
});
