// Native OpenCV, through a Python that has it.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CANDIDATES = process.env.PYTHON ? [process.env.PYTHON] : ['python3', '/usr/bin/python3', 'python'];

export const python = CANDIDATES.find((command) => spawnSync(command, ['-c', 'import cv2']).status === 0);

/** `calls` has the input images of each call. */
function replay(script, calls, threads) {
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-bench-'));
  try {
    const described = calls.map((images, call) =>
      images.map(({ data, ...desc }, index) => {
        const path = join(folder, `${call}-${index}.raw`);
        writeFileSync(path, data);
        return { ...desc, path };
      }),
    );
    writeFileSync(join(folder, 'job.json'), JSON.stringify({ ...script, calls: described, threads }));
    const times = JSON.parse(execFileSync(python, [fileURLToPath(new URL('native.py', import.meta.url)), folder]));
    return { times, values: new Float64Array(new Uint8Array(readFileSync(join(folder, 'result.raw'))).buffer) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Returns the result, and a time for each of `threads`. */
export const runNative = (script, images, threads) => replay(script, [images], threads);

/** Returns the last result, and the time of one call on one thread for each list of images. */
export const runNativeOnce = (script, calls) => replay(script, calls, undefined);
