// Sources other than one path. The only network is a server of the test's own, on the loopback address.
import { once } from 'node:events';
import { createReadStream, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { PassThrough, Readable } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readVideo, writeVideo } from '../../src/node.js';
import { bytesOf, ffmpeg, pattern, rawFrames, timesOf, videoFolder } from '../support/ffmpeg.js';
import { expectFailure, leading, longTest } from '../support/helpers.js';
import { collect, collectUntilFailure, flat, sleep } from '../support/streams.js';

const { at, made, saved } = videoFolder();
const GRAY = { format: 'gray' } as const;

/** Larger than any buffer on the way, with its index at the end, and with sound that lasts longer. */
const CLIP = made(
  'clip.mp4',
  '-f lavfi -i testsrc2=s=160x120:d=1.2,noise=alls=60:allf=t -f lavfi -i sine=d=2 -qp 0 -preset ultrafast -g 10',
);
const [BYTES, PIXELS] = [readFileSync(CLIP), rawFrames(CLIP, 'gray')];
const isClip = async (video: AsyncIterable<any>) => bytesOf(await collect(video)).equals(PIXELS);
const copied = (name: string, options = '') => made(name, `-i ${CLIP} -c copy${options}`);

describe('bytes and streams', () => {
  test.each(
    leading(1, [
      ['a Node stream', () => createReadStream(CLIP)],
      ['a view', () => Buffer.concat([Buffer.of(1), BYTES]).subarray(1)],
      ['an ArrayBuffer', () => new Uint8Array(BYTES).buffer],
      ['a Blob', () => new Blob([BYTES])],
      ['a web stream', () => new Blob([BYTES]).stream()],
    ] as [string, () => any][]),
  )('%s of an MP4 with its index at the end', async (_, source) => {
    expect(await isClip(readVideo(source(), GRAY))).toBe(true);
  });

  test.each(
    leading(1, [
      ['first.mp4', ' -movflags faststart'],
      ['live.mkv', ''],
    ]),
  )('a stream of %s gives frames before it ends, and is read once', async (name, options) => {
    const [bytes, stream] = [readFileSync(copied(name, options)), new PassThrough()];
    stream.write(bytes.subarray(0, -20_000));
    const video = readVideo(stream, GRAY);
    expect(await video.info()).toMatchObject({ width: 160, fps: 25, duration: 1_200_000, hasAudio: true });
    const frames = [];
    for await (const frame of video) if (frames.push(frame) === 1) stream.end(bytes.subarray(-20_000));
    expect(bytesOf(frames).equals(PIXELS)).toBe(true);
    await expectFailure(() => collect(video), 'invalid_argument', /only once/);
  });

  longTest('a stream is read no faster than its frames are taken, and is ended by break', async () => {
    const jpeg = ffmpeg(`-i ${CLIP} -frames:v 1 -q:v 1 -f mjpeg -`);
    let sent = 0;
    const stream = Readable.from(
      (function* () {
        for (; ; sent += jpeg.length) yield jpeg;
      })(),
    );
    for await (const frame of readVideo(stream)) {
      await sleep(1000);
      expect([frame.width, sent < 2 ** 24]).toEqual([160, true]);
      break;
    }
    expect(stream.destroyed).toBe(true);
  });

  longTest('a stream that fails gives its frames, and then its error', async () => {
    const bytes = readFileSync(copied('failing.mkv'));
    async function* failing() {
      yield bytes.subarray(0, bytes.length / 2);
      throw new Error('unplugged');
    }
    const { items, error } = await collectUntilFailure(readVideo(failing()));
    expect([items.length > 5, error.code, error.cause.message]).toEqual([true, 'io', 'unplugged']);
  });

  longTest('a GIF may be a stream', async () => {
    expect(await collect(readVideo(createReadStream(made('a.gif', pattern('32x32', 4)))))).toHaveLength(4);
  });

  test('a silent stream does not hold up the end of the loop', async () => {
    const stream = new PassThrough();
    const frames = readVideo(stream)[Symbol.asyncIterator]();
    const first = frames.next();
    await sleep(10);
    await frames.return!();
    expect([(await first).done, stream.destroyed]).toEqual([true, true]);
  });

  test('what is no video is refused by name', async () => {
    await expectFailure(() => readVideo(5 as any), 'invalid_argument', /a path, a URL, bytes or a stream/);
    await expectFailure(() => collect(readVideo(new Uint8Array(0))), 'io', /the bytes: it is empty/);
    await expectFailure(() => collect(readVideo(Readable.from(['text']))), 'invalid_argument', /chunk.*must be bytes/);
    await expectFailure(() => collect(readVideo(createReadStream(at('absent')))), 'io', /ENOENT/);
  });

  longTest('bytes cannot be a playlist of local files', async () => {
    const playlist = `#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nfile:${copied('private.ts')}\n#EXT-X-ENDLIST\n`;
    for (const text of [playlist, 'ffconcat version 1.0\nfile video\n'])
      await expectFailure(() => collect(readVideo(Buffer.from(text))), 'io', /playlist|Invalid data/);
  });
});

describe('numbered images', () => {
  const pgm = (level: number) => Buffer.concat([Buffer.from('P5 4 4 255\n'), Buffer.alloc(16, level)]);
  const levelsOf = async (name: string, options = {}) =>
    (await collect(readVideo(at(name), { ...GRAY, ...options }))).map(({ data, timestamp }) => [data[0], timestamp]);

  test.each(leading(1, [[[8, 9, 10, 200]], [[98, 99, 100, 101]]]))('%j are all read, in order', async (numbers) => {
    mkdirSync(at('100%d'));
    onTestFinished(() => rmSync(at('100%d'), { recursive: true }));
    for (const number of numbers) saved(`100%d/f${`${number}`.padStart(2, '0')}.pgm`, pgm(number));
    const wanted = numbers.map((number, index) => [number, 100_000 * index]);
    expect(await levelsOf('100%d/f%02d.pgm', { fps: 10, start: 100_000 })).toEqual(wanted.slice(1));
    if (numbers[0] === 98) expect(await readVideo(at('100%d/f%02d.pgm')).info()).toMatchObject({ fps: 30, frames: 4 });
  });

  longTest('a file that has the name itself is that file, and a damaged image is an error', async () => {
    [1, 2, 3].forEach((number) => saved(`n${number}.pgm`, number === 2 ? 'damaged' : pgm(number)));
    const { items, error } = await collectUntilFailure(readVideo(at('n%d.pgm')));
    expect([items.length, error.code]).toEqual([1, 'io']);
    saved('n%d.pgm', pgm(77));
    expect(await levelsOf('n%d.pgm')).toEqual([[77, 0]]);
    await expectFailure(() => levelsOf('none%d.pgm'), 'io', /ENOENT/);
  });
});

describe('networks', () => {
  async function serving(listener: RequestListener) {
    const server = createServer(listener).listen(0, '127.0.0.1');
    const seen = { connections: 0 };
    server.on('connection', () => seen.connections++);
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server, 'listening');
    return { seen, address: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
  }
  const inRanges: RequestListener = ({ headers }, response) => {
    const start = Number(/\d+/.exec(headers.range ?? '0')![0]);
    const range = `bytes ${start}-${BYTES.length - 1}/${BYTES.length}`;
    response
      .writeHead(206, { 'content-range': range, 'content-length': BYTES.length - start })
      .end(BYTES.subarray(start));
  };

  test('only a URL is an address', async () => {
    const { address, seen } = await serving(inRanges);
    await expectFailure(() => collect(readVideo(`${address}/a.mp4`)), 'io', /must be a URL object/);
    await expectFailure(() => readVideo(new URL('concat:a|b')), 'invalid_argument', /scheme of a URL/);
    expect(seen.connections).toBe(0);
    const frames = await collect(readVideo(new URL(`${address}/a.mp4`), { ...GRAY, start: 1e6 }));
    expect([timesOf(frames)[0], bytesOf(frames).equals(PIXELS.subarray(25 * 160 * 120))]).toEqual([1e6, true]);
  });

  test.each(
    leading<[string, (address: string) => string]>(1, [
      ['list.m3u8', (address) => `#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n${address}/a.ts\n#EXT-X-ENDLIST\n`],
      ['list.mp4', (address) => `ffconcat version 1.0\nfile ${address}/a.mp4\n`],
      [
        'list.mpd',
        (address) =>
          `<?xml version="1.0"?><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-on-demand:2011" type="static" mediaPresentationDuration="PT1S"><Period><AdaptationSet contentType="video"><Representation id="0" mimeType="video/mp4" bandwidth="1"><BaseURL>${address}/a.mp4</BaseURL></Representation></AdaptationSet></Period></MPD>`,
      ],
    ]),
  )('the local file %s cannot reach a server', async (name, text) => {
    const { address, seen } = await serving(inRanges);
    const path = saved(name, text(address));
    await expectFailure(() => collect(readVideo(path)), 'io', /cannot read/);
    await expectFailure(() => writeVideo(at('dubbed.mp4'), [flat(0)], { audio: path }), 'io', /cannot take the sound/);
    expect(seen.connections).toBe(0);
  });

  longTest("a server's playlist cannot name a local file", async () => {
    const playlist = `#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nfile:${copied('private.ts')}\n#EXT-X-ENDLIST\n`;
    const { address } = await serving((_, response) => response.end(playlist));
    await expectFailure(() => collect(readVideo(new URL(`${address}/a.m3u8`))), 'io', /cannot read/);
  });

  longTest.each(['with its length', 'in chunks', 'until it closes'])(
    'a server may send only whole files, %s',
    async (how) => {
      const mkv = readFileSync(copied('served.mkv'));
      const { address } = await serving(({ url }, response) => {
        const bytes = url === '/a.mp4' ? BYTES : mkv;
        if (how === 'until it closes')
          response.socket!.end(Buffer.concat([Buffer.from('HTTP/1.0 200 OK\r\n\r\n'), bytes]));
        else if (how === 'in chunks') response.write(bytes, () => response.end());
        else response.end(bytes);
      });
      for (const name of ['a.mp4', 'a.mkv'])
        expect(await isClip(readVideo(new URL(`${address}/${name}`), GRAY))).toBe(true);
    },
  );

  longTest('a server that refuses, stalls or breaks off is an error that keeps the password', async () => {
    const ts = readFileSync(copied('served.ts'));
    const { address } = await serving(({ url }, response) => {
      if (url!.startsWith('/absent')) response.writeHead(404).end();
      if (url === '/broken') response.write(ts.subarray(0, 188 * 2000), () => response.destroy());
    });
    const secret = new URL(`${address.replace('//', '//me:secret@')}/absent?key=secret`);
    expect((await expectFailure(() => readVideo(secret).info(), 'io', /404/)).stack).not.toContain('secret');
    await expectFailure(() => readVideo(new URL(`${address}/silent`), { timeout: 200_000 }).info(), 'io', /timed out/);
    const { items, error } = await collectUntilFailure(readVideo(new URL(`${address}/broken`)));
    expect([items.length > 3, error.code]).toEqual([true, 'io']);
  });
});
