// Runs the recipes, and puts each one's input beside its result as the picture on its page.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as cv from 'fusecv';
import { readImage, readVideo, writeImage } from 'fusecv/node';
import { BLOCKS, commandOf, createProject } from './manual/blocks.js';

const HEIGHT = 300;

/** The files that each shows, from left to right. */
const PICTURES = {
  thumbnails: ['photo.jpg', 'thumbnail.webp'],
  scanner: ['page.jpg', 'scan.png'],
  counting: ['coins.png', 'counted.png'],
  'background-blur': ['coins.png', 'blurred.png'],
  'network-input': ['coins.png', 'planes.png'],
  'face-blurring': ['people.png', 'hidden.png'],
  stabilising: ['shaky.mp4', 'steady.mp4'],
  batch: ['coins.png', 'sketches/coins.png', 'people.png', 'sketches/people.png'],
};

async function meanOfFrames(path) {
  const frames = [];
  for await (const frame of readVideo(path)) frames.push(frame.clone());
  return cv.cvtColor(
    cv.affineCombination(
      frames,
      frames.map(() => 1 / frames.length),
    ),
    'rgb',
  );
}

async function panelOf(path, height) {
  const image = await cv.evaluate(
    path.endsWith('.mp4') ? await meanOfFrames(path) : cv.cvtColor(await readImage(path), 'rgb'),
  );
  const own = Math.min(image.height, height);
  const small = cv.resize(image, { height: own }, { interpolation: 'area' });
  return cv.copyMakeBorder(small, 4 + height - own, 4, 4, 4, { border: 'constant', borderValue: 200 });
}

const folder = await createProject();
try {
  for (const [name, files] of Object.entries(PICTURES)) {
    const commands = BLOCKS.filter(({ page }) => page === `docs/recipes/${name}.md`).map(commandOf);
    for (const [program, ...args] of commands.filter(Boolean))
      execFileSync(program, args, { cwd: folder, stdio: 'inherit' });
    const panels = await Promise.all(files.map((file) => panelOf(join(folder, file), (2 * HEIGHT) / files.length)));
    await writeImage(`docs/recipes/${name}.jpg`, await cv.evaluate(panels.reduce((a, b) => cv.concatHor(a, b))), {
      quality: 80,
    });
  }
} finally {
  rmSync(folder, { recursive: true });
}
