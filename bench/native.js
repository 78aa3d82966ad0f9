// Native OpenCV, through each Python that has a build of it.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const outputOf = (command, ...args) => spawnSync(command, args, { encoding: 'utf8' }).stdout?.trim() ?? '';

const condaPythons = () =>
  ['micromamba', 'conda']
    .flatMap((tool) => JSON.parse(outputOf(tool, 'env', 'list', '--json') || '{}').envs ?? [])
    .map((prefix) => join(prefix, 'bin', 'python'));

const CANDIDATES = process.env.PYTHON?.split(delimiter) ?? ['python3', '/usr/bin/python3', 'python', ...condaPythons()];
const NAME = 'import cv2; print(cv2.__version__ + " with IPP" * cv2.ipp.useIPP())';

/** A Python for each different build, by its name. */
export const BUILDS = new Map(
  CANDIDATES.map((python) => [outputOf(python, '-c', NAME), python]).filter(([name]) => name !== ''),
);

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
    const program = fileURLToPath(new URL('native.py', import.meta.url));
    const runs = [...BUILDS].map(([name, python]) => ({
      name,
      times: JSON.parse(execFileSync(python, [program, folder])),
      values: new Float64Array(new Uint8Array(readFileSync(join(folder, 'result.raw'))).buffer),
    }));
    // OpenCV 5 rounds warps and colours in other ways, so only OpenCV 4's results can be checked.
    return {
      times: runs[0].times.map((_, at) => Math.min(...runs.map(({ times }) => times[at]))),
      results: runs.flatMap(({ name, values }) => (name.startsWith('4.') ? [values] : [])),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Returns the results, and the fastest build's time for each of `threads`. */
export const runNative = (script, images, threads) => replay(script, [images], threads);

/** Returns the last results, and the fastest time of one call on one thread for each list of images. */
export const runNativeOnce = (script, calls) => replay(script, calls, undefined);

/**
 * The fastest build's time on one thread for the last line of some Python, or nothing if there is no build. The lines before it
 * prepare. They see `cv2`, `np`, and the images as `a`, `b` and so on.
 */
export const timeNative = (python, images) =>
  BUILDS.size > 0 ? replay({ python }, [images], [1]).times[0] : undefined;
