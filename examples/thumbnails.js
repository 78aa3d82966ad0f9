// A thumbnail service on this machine: node examples/thumbnails.js [PORT]
// curl --data-binary @photo.jpg -o small.jpg 'http://127.0.0.1:8080/?width=320&height=240&fit=contain'
import { once } from 'node:events';
import { createServer } from 'node:http';
import { evaluate, FuseError, Mat, resize } from 'fusecv';
import sharp from 'sharp';
import { runCommand } from './command.js';

const MOST_BYTES = 2 ** 25;
const MOST_PIXELS = 2 ** 26;
const MOST_SIDE = 2048;

const FITS = ['inside', 'cover', 'contain'];

const refusal = (status, message) => Object.assign(new Error(message), { status });

function sideOf(query, name) {
  const side = Number(query.get(name) ?? 256);
  if (Number.isInteger(side) && side >= 1 && side <= MOST_SIDE) return side;
  throw refusal(400, `${name} must be a whole number from 1 to ${MOST_SIDE}`);
}

async function bodyOf(request) {
  const chunks = [];
  let length = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    if ((length += chunk.length) > MOST_BYTES) throw refusal(413, `the image must have at most ${MOST_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function decode(bytes) {
  try {
    const image = sharp(bytes, { limitInputPixels: MOST_PIXELS }).autoOrient().flatten({ background: 'white' });
    const { data, info } = await image.toColourspace('srgb').raw().toBuffer({ resolveWithObject: true });
    return new Mat({ width: info.width, height: info.height, depth: 'u8', channels: 3 }, data);
  } catch (error) {
    throw refusal(415, error.message);
  }
}

async function thumbnailFor(request, signal) {
  if (request.method !== 'POST') throw refusal(405, 'post an image');
  const query = new URLSearchParams(request.url.split('?')[1]);
  const fit = query.get('fit') ?? 'inside';
  if (!FITS.includes(fit)) throw refusal(400, `fit must be one of ${FITS.join(', ')}`);
  const box = { width: sideOf(query, 'width'), height: sideOf(query, 'height') };
  const photo = await decode(await bodyOf(request));
  // Only the first few requests build anything. Nothing else touches the pixels, so one that has to wait need not copy them.
  const small = await evaluate(resize(photo, box, { fit, interpolation: 'area' }), { borrow: true, signal });
  return sharp(small.data, { raw: small }).jpeg().toBuffer();
}

const server = createServer(async (request, response) => {
  const hangUp = new AbortController();
  response.once('close', () => hangUp.abort());
  try {
    const bytes = await thumbnailFor(request, hangUp.signal);
    response.writeHead(200, { 'content-type': 'image/jpeg' }).end(bytes);
  } catch (error) {
    const status = error.status ?? (error instanceof FuseError ? 422 : 500);
    response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', connection: 'close' });
    response.end(`${error.message}\n`);
  }
});

await runCommand(async (signal, port = 8080) => {
  await once(server.listen(Number(port), '127.0.0.1'), 'listening');
  console.log(`http://127.0.0.1:${server.address().port}/`);
  await once(signal, 'abort');
  server.close();
});
