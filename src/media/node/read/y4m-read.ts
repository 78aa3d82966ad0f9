// Reads the frames of YUV4MPEG2 without ffmpeg.
import { show } from '../../../core/check.js';
import { checkSize, type Size } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { YuvFrame, type YuvDesc } from '../../../core/frame.js';
import type { Mat } from '../../../core/mat.js';
import type { Reading } from '../../../core/sources.js';
import { handedOver, type Timed } from '../../../core/video.js';
import { infoOf, type VideoInfo } from '../../info.js';
import { bytesAt, type ReadAt } from './containers.js';
import type { Job } from './probe.js';
import { sizeFor } from './request.js';
import { bytesIn, withBytes, type Bytes } from './source.js';
import { Converter } from './y4m-convert.js';
import { lineAt, LONGEST_LINE, type Y4mHeader } from './y4m-header.js';

const NEUTRAL_CHROMA = 128;

type Direct = Y4mHeader & { readonly desc: Required<YuvDesc> };

const sizeOf = ({ request }: Job, { desc, pixelAspect }: Direct): Size =>
  checkSize('readVideo: the video', sizeFor(request, desc, pixelAspect));

export function y4mInfo(job: Job, header: Direct): VideoInfo {
  const { desc, bytes, isMono, pixelAspect, interlaced } = header;
  const { width, height } = sizeOf(job, header);
  const fps = job.request.fps ?? header.fps;
  const count = bytes.file && Math.floor((bytes.file - bytes.header) / (bytes.frame + 'FRAME\n'.length));
  return {
    ...infoOf(width, height, fps, count && Math.round((count * 1e6) / fps)),
    matrix: isMono ? undefined : desc.matrix,
    matrixGuessed: !isMono && !(job.request.matrix ?? header.matrix),
    range: desc.range,
    hdr: undefined,
    pixelAspect,
    interlaced,
    hasAlpha: false,
    hasAudio: false,
  };
}

/** A script or an editor may have added a line feed after the last frame. */
async function isBlankFrom(read: ReadAt, position: number): Promise<boolean> {
  const rest = await bytesAt(read, position, LONGEST_LINE);
  return rest.length < LONGEST_LINE && /^[ \t\r\n]*$/.test(rest.toString('latin1'));
}

/** Where the planes of each frame are. */
async function* positionsIn({ doing, input, request }: Job, { bytes }: Y4mHeader, file: Bytes): AsyncGenerator<number> {
  for (let [position, index] = [bytes.header, 0]; ; position += bytes.frame, index++) {
    file.forget(position);
    const { text, isWhole } = await lineAt(file.read, position);
    let damage: string | undefined;
    if (isWhole && /^FRAME( |$)/.test(text)) {
      position += text.length + 1;
      const found = (await file.reach(position + bytes.frame)) - position;
      if (found === bytes.frame) {
        yield position;
        continue;
      }
      damage = `is cut short, at ${found} of ${bytes.frame} bytes`;
    } else if (!(await isBlankFrom(file.read, position))) {
      damage = `should start with FRAME at byte ${position}, but starts with ${show(text.slice(0, 8))}`;
    }
    input.stream?.check();
    if (damage && !request.tolerant) throw new FuseError('io', `${doing}: frame ${index} ${damage}`);
    return;
  }
}

/** ffmpeg takes half a frame for the end. */
export function checkY4mEnd(job: Job, header: Y4mHeader): Promise<void> {
  return withBytes(job.input, async (file) => {
    const positions = positionsIn(job, header, file);
    while (!(await positions.next()).done);
  });
}

export async function readY4m(job: Job, header: Direct): Promise<Reading<Timed<Mat | YuvFrame>>> {
  const { format, start, end, fps = header.fps } = job.request;
  const size = sizeOf(job, header);
  const file = await bytesIn(job.input);
  const converter = new Converter();
  const positions = positionsIn(job, header, file);
  let index = 0;
  return {
    async read() {
      for (;;) {
        const timestamp = Math.round((index++ * 1e6) / fps);
        const position = timestamp < end ? await positions.next() : undefined;
        if (!position || position.done) return undefined;
        if (timestamp < start) continue;
        const frame = new YuvFrame(header.desc);
        if ((await file.read(frame.data.subarray(0, header.bytes.frame), position.value)) < header.bytes.frame)
          throw new FuseError('io', `${job.doing}: it shrank while it was read`);
        frame.data.fill(NEUTRAL_CHROMA, header.bytes.frame);
        return handedOver(await converter.decoded(await converter.stretched(frame, size), format), timestamp);
      }
    },
    async close() {
      converter.dispose();
      await file.close();
    },
  };
}
