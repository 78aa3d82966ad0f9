import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readImage, writeImage } from '../../src/node.js';
import { patches, picture, scanOf, sliding, worldOf } from './scenes.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));
const path = (name: string) => join(folder, name);
const example = (...args: string[]) =>
  spawnSync(process.execPath, ['examples/panorama.js', ...args], {
    encoding: 'utf8',
    env: { ...process.env, INIT_CWD: folder },
  });

function meanGap(a: any, b: any) {
  expect([a.width, a.height, a.channels]).toEqual([b.width, b.height, b.channels]);
  return (
    a.data.reduce((sum: number, level: number, at: number) => sum + Math.abs(level - b.data[at]), 0) / a.data.length
  );
}

test('the example does not write over a photograph', () => {
  writeFileSync(path('first.jpg'), 'a photograph');
  expect(example('first.jpg', 'b.jpg', 'c.jpg')).toMatchObject({ status: 1, stderr: 'first.jpg exists already\n' });
  expect(readFileSync(path('first.jpg'), 'utf8')).toBe('a photograph');
});

test('it joins files, and names the one that it left out', async () => {
  const page = worldOf(patches(320, 150));
  await writeImage(path('a.png'), scanOf(page, sliding(0, 0), 200, 150));
  await writeImage(path('b.png'), scanOf(page, sliding(110, 0), 200, 150));
  await writeImage(
    path('blank.png'),
    picture(50, 50, () => [9, 9, 9]),
  );
  const { status, stdout } = example('page.png', 'a.png', 'blank.png', 'b.png', '--scans');
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/Joined 2 of 3 into 310x150.*\nLeft out blank.png: it is too plain/),
  ]);
  expect(meanGap(await readImage(path('page.png')), picture(310, 150, page))).toBeLessThan(0.1);

  expect(example('none.png', 'blank.png', 'blank.png')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no two'),
  });
  expect(existsSync(path('none.png'))).toBe(false);
  expect(example('none.png', '--fast').stderr).toMatch(/^usage/);
});

test("it makes the manual's picture", async () => {
  expect(example('sample.jpg')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Joined 6 of 7.*\nLeft out view 4/),
  });
  expect(meanGap(await readImage(path('sample.jpg')), await readImage('docs/panorama.jpg'))).toBeLessThan(3);
});
