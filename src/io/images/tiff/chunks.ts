// Strips and tiles. libtiff decompresses them, from a file that presents their bytes as grey pixels.
import { cutShort } from '../decoded.js';
import { openImage } from '../sharp.js';
import type { Directory } from './directory.js';
import type { Layout } from './layout.js';
import { COMPRESSION, PHOTOMETRIC } from './tags.js';
import { longs, shorts, tiffFile } from './write.js';

/** A strip or a tile. It is as wide as `layout.chunk`, even where that reaches past the image. */
export interface Chunk {
  readonly x: number;
  readonly y: number;
  readonly rows: number;
  /** The channel that it holds, in a planar file. */
  readonly plane: number;
  readonly bytes: Buffer;
}

/** Pixels of tiles beyond the image, which have to be decompressed too. */
const MOST_PADDING = 2 ** 26;

/** The chunks as the file holds them, without those that a sparse file leaves out. */
export function storedChunks(directory: Directory, layout: Layout): Chunk[] {
  const { width, height, chunk, isTiled } = layout;
  if (chunk.width * chunk.height === 0) throw new Error('the TIFF file is damaged: its tiles have no size');
  const [across, down] = [Math.ceil(width / chunk.width), Math.ceil(height / chunk.height)];
  if (across * chunk.width * down * chunk.height > 4 * width * height + MOST_PADDING) {
    throw new Error('the TIFF file is damaged: its tiles are far larger than its image');
  }
  const count = across * down * (layout.isPlanar ? layout.samples : 1);
  const kind = directory.has('TileOffsets') ? 'Tile' : 'Strip';
  const [offsets, lengths] = [
    directory.numbers(`${kind}Offsets`, count),
    directory.numbers(`${kind}ByteCounts`, count),
  ];
  if (offsets.length < count) {
    throw new Error(`the TIFF file is damaged: it locates ${offsets.length} of its ${count} strips or tiles`);
  }
  return offsets.flatMap((offset, index) => {
    if (offset === 0 && lengths[index] === 0) return [];
    // Simple writers leave the lengths out, or get them wrong where nothing depends on them.
    const length = (layout.compression !== COMPRESSION.none && lengths[index]) || directory.bytes.length;
    const y = (Math.floor(index / across) % down) * chunk.height;
    return {
      x: (index % across) * chunk.width,
      y,
      rows: isTiled ? chunk.height : Math.min(chunk.height, height - y),
      plane: Math.floor(index / (across * down)),
      bytes: directory.bytes.subarray(offset, offset + length),
    };
  });
}

/** Small chunks share a call of sharp, up to this size. */
const [BATCH_BYTES, BATCH_ROWS] = [2 ** 24, 2 ** 20];
/** LZW, which can pack tightest, reaches a third of this. */
const MOST_COMPRESSION = 2 ** 12;

/** Checks that the chunks could hold rows of `pitch` bytes, before memory is taken for those. */
export function checkChunks(chunks: readonly Chunk[], pitch: number, { compression }: Layout): void {
  const ratio = compression === COMPRESSION.none ? 1 : MOST_COMPRESSION;
  if (chunks.some(({ bytes, rows }) => bytes.length * ratio < rows * pitch)) throw cutShort('TIFF');
}

/** The chunks with rows of `pitch` plain bytes. */
export async function* decompressed(
  directory: Directory,
  { compression }: Layout,
  chunks: readonly Chunk[],
  pitch: number,
): AsyncGenerator<Chunk> {
  const fillOrder = directory.integer('FillOrder', 1);
  if (compression === COMPRESSION.none && fillOrder !== 2) {
    yield* chunks;
    return;
  }
  for (const batch of batches(chunks, pitch)) {
    const [{ rows }] = batch;
    const fields = {
      ImageWidth: longs(pitch),
      ImageLength: longs(rows * batch.length),
      BitsPerSample: shorts(8),
      Compression: shorts(compression),
      PhotometricInterpretation: shorts(PHOTOMETRIC.minIsBlack),
      FillOrder: shorts(fillOrder === 2 ? 2 : 1),
      RowsPerStrip: longs(rows),
    };
    // No compression doubles its input. A length that does is wrong, and would have the whole file copied for each chunk.
    const strips = batch.map(({ bytes }) => bytes.subarray(0, 2 * rows * pitch + 1024));
    const image = await openImage(tiffFile(fields, strips), { unlimited: true });
    const plain = await image.toColourspace('b-w').raw().toBuffer();
    yield* batch.map((chunk, index) => ({ ...chunk, bytes: plain.subarray(index * rows * pitch) }));
  }
}

/** Runs of chunks that have the same number of rows. */
function* batches(chunks: readonly Chunk[], pitch: number): Generator<Chunk[]> {
  for (let start = 0, end = 1; start < chunks.length; end++) {
    const { rows } = chunks[start];
    const isFull = (end - start) * rows >= Math.min(BATCH_ROWS, BATCH_BYTES / pitch);
    if (!isFull && chunks.at(end)?.rows === rows) continue;
    yield chunks.slice(start, end);
    start = end;
  }
}
