// Native OpenCV, through a Python that has it.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CANDIDATES = process.env.PYTHON ? [process.env.PYTHON] : ['python3', '/usr/bin/python3', 'python'];

export const python = CANDIDATES.find((command) => spawnSync(command, ['-c', 'import cv2']).status === 0);

/** Returns the result, and a time for each of `threads`. */
export function runNative(script, images, threads) {
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-bench-'));
  try {
    images.forEach(({ data }, index) => writeFileSync(join(folder, `${index}.raw`), data));
    const descs = images.map((image) => ({ ...image, data: undefined }));
    writeFileSync(join(folder, 'job.json'), JSON.stringify({ ...script, images: descs, threads }));
    const times = JSON.parse(execFileSync(python, [fileURLToPath(new URL('native.py', import.meta.url)), folder]));
    return { times, values: new Float64Array(new Uint8Array(readFileSync(join(folder, 'result.raw'))).buffer) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
