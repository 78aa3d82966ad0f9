// Copies rows between buffers at any offset and pitch, which WebGPU's own copies do only in whole words.
import { roundUp } from '../../../core/collections.js';
import { pixelBytes, type MatDesc } from '../../../core/desc.js';
import type { Commands } from './commands.js';
import { ALIGNMENT } from './flags.js';
import type { Pipeline } from './gpu.js';

/** Where the rows of an image lie, in bytes. */
export interface Rows {
  readonly buffer: GPUBuffer;
  readonly offset: number;
  readonly pitch: number;
  /** Whether the bytes between rows may be overwritten. */
  readonly ownsPadding: boolean;
}

const WORKGROUP = 64;
const MOST_WORKGROUPS = 65_535;

/** Keeps the offsets of bytes within 32 bits. */
const MOST_BOUND_BYTES = 2 ** 30;

/** Each invocation owns one word of the target, and keeps those of its bytes that are outside the image. */
const SHADER = `struct Layout { source: vec2u, result: vec2u, row_bytes: u32, rows: u32, swaps: u32 }
@group(0) @binding(0) var<uniform> at: Layout;
@group(0) @binding(1) var<storage, read> source: array<u32>;
@group(0) @binding(2) var<storage, read_write> result: array<u32>;

@compute @workgroup_size(${WORKGROUP})
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  let index = id.y * groups.x * ${WORKGROUP}u + id.x;
  if (index >= arrayLength(&result) || 4u * index + 3u < at.result.x) { return; }
  let first = max(4u * index, at.result.x);
  var row = (first - at.result.x) / at.result.y;
  var column = first - at.result.x - row * at.result.y;
  var word = result[index];
  for (var byte = first & 3u; byte < 4u; byte++) {
    if (row < at.rows && column < at.row_bytes) {
      let swapped = select(column, column ^ 2u, at.swaps != 0u && (column & 1u) == 0u);
      let place = at.source.x + row * at.source.y + swapped;
      let value = (source[place >> 2u] >> (8u * (place & 3u))) & 0xffu;
      word = (word & ~(0xffu << (8u * byte))) | (value << (8u * byte));
    }
    column++;
    if (column == at.result.y) { column = 0u; row++; }
  }
  result[index] = word;
}`;

function createPipeline(device: GPUDevice): Pipeline {
  const module = device.createShaderModule({ code: SHADER });
  const handle = device.createComputePipeline({ layout: 'auto', compute: { module, entryPoint: 'main' } });
  return { handle, layout: handle.getBindGroupLayout(0) };
}

/** In bands of rows that one binding can hold. */
export function repack(commands: Commands, from: Rows, to: Rows, desc: MatDesc, swapsRedAndBlue = false): void {
  const { gpu } = commands;
  const rowBytes = desc.width * pixelBytes(desc);
  const room = Math.min(gpu.device.limits.maxStorageBufferBindingSize, MOST_BOUND_BYTES) - ALIGNMENT - 4;
  const band = 1 + Math.max(0, Math.floor((room - rowBytes) / Math.max(from.pitch, to.pitch)));
  for (let top = 0; top < desc.height; top += band) {
    const rows = Math.min(band, desc.height - top);
    const [source, result] = [from, to].map(({ buffer, offset, pitch }) => {
      const start = offset + top * pitch;
      const skipped = start % ALIGNMENT;
      const size = roundUp(skipped + (rows - 1) * pitch + rowBytes, 4);
      return { binding: { buffer, offset: start - skipped, size }, words: [skipped, pitch] };
    });
    const groups = Math.ceil(result.binding.size / (4 * WORKGROUP));
    const lines = Math.ceil(groups / MOST_WORKGROUPS);
    commands.dispatch(
      () => gpu.helper('repack', createPipeline),
      Uint32Array.of(...source.words, ...result.words, rowBytes, rows, Number(swapsRedAndBlue), 0),
      [source.binding, result.binding],
      [Math.ceil(groups / lines), lines, 1],
    );
  }
}
