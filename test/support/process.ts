import { spawnSync } from 'node:child_process';
import { expect } from 'vitest';

/** What `code` prints in a process of its own, after a prelude that makes a small pipeline from the built package. */
export function evaluate(flags: string[], code: string, cwd?: string): string {
  const prelude = `import { GComputation, GMat, Mat, add } from 'fusecv';
    const a = new GMat('u8', 1), pipeline = new GComputation({ a }, { out: add(a, 1) });
    const image = new Mat({ width: 2, height: 2, depth: 'u8', channels: 1 });`;
  const { stdout, stderr, status } = spawnSync(
    process.execPath,
    [...flags, '--input-type=module', '--eval', prelude + code],
    { encoding: 'utf8', cwd },
  );
  expect(status, stderr).toBe(0);
  return stdout.trim();
}
