// A program and its settings, as text for the fragment of an address. A browser sends that part to no server.

/** A short link may unpack to far more than any program. */
const MOST_BYTES = 256 * 1024;

async function piped(bytes, transform) {
  const reader = new Blob([bytes]).stream().pipeThrough(transform).getReader();
  const chunks = [];
  for (let size = 0, next; !(next = await reader.read()).done; chunks.push(next.value))
    if ((size += next.value.length) > MOST_BYTES) {
      await reader.cancel();
      throw new RangeError('it holds more than 256 KiB');
    }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

/** `shared` has the `code`, and whatever else JSON can hold. */
export async function pack(shared) {
  const bytes = new TextEncoder().encode(JSON.stringify(shared));
  if (bytes.length > MOST_BYTES) throw new Error('A link holds at most 256 KiB.');
  const packed = await piped(bytes, new CompressionStream('deflate'));
  const base64 = btoa(Array.from(packed, (byte) => String.fromCharCode(byte)).join(''));
  return base64.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

/** Only `code` is known to be sound. */
export async function unpack(text) {
  try {
    const packed = Uint8Array.from(atob(text.replaceAll('-', '+').replaceAll('_', '/')), (unit) => unit.charCodeAt(0));
    const shared = JSON.parse(new TextDecoder().decode(await piped(packed, new DecompressionStream('deflate'))));
    if (typeof shared.code !== 'string') throw new TypeError('it has no code');
    return shared;
  } catch (cause) {
    const why = cause instanceof RangeError ? cause.message : 'it is cut short or damaged';
    throw new Error(`That link cannot be opened: ${why}.`, { cause });
  }
}
