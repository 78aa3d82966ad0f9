// Prints the milliseconds of the import, and of the first edge map after it. The RGBA pixels come on standard input.
import { readFileSync } from 'node:fs';

const [width, height] = [640, 480];
const data = new Uint8Array(readFileSync(0));

const start = performance.now();
const { canny, cvtColor, gaussianBlur, GComputation, GMat, Mat } = await import('fusecv');
const imported = performance.now();
const frame = new GMat('u8', 4);
const pipeline = new GComputation({ frame }, { edges: canny(gaussianBlur(cvtColor(frame, 'rgba2gray'), 5), 50, 150) });
const { edges } = await pipeline.apply({ frame: new Mat({ width, height, depth: 'u8', channels: 4 }, data) });
const times = [imported - start, performance.now() - imported];
console.log(JSON.stringify({ times, sum: edges.data.reduce((sum, each) => sum + each, 0) }));
