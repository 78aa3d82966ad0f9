// node sharp.js IN OUT: the same job as pipeline.js, with one file for each thread of libuv's pool, from file to file.
import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import sharp from 'sharp';

// No file comes twice, and files side by side use the cores better than threads within one do.
sharp.cache(false);
sharp.concurrency(1);

const [from, to] = process.argv.slice(2);
const names = (await readdir(from)).values();
await mkdir(to, { recursive: true });

async function drain() {
  for (const name of names) {
    const image = sharp(join(from, name), { autoOrient: true });
    const { width } = (await image.metadata()).autoOrient;
    // Its cheapest kernel that averages. The default, Lanczos, is slower.
    await image
      .resize({ width: Math.round(0.7 * width), kernel: 'linear' })
      .sharpen()
      .jpeg({ quality: 80 })
      .toFile(join(to, name));
  }
}
await Promise.all(Array.from({ length: Number(process.env.UV_THREADPOOL_SIZE) }, drain));
