// One process of the pool.
import { setFlagsFromString } from 'node:v8';
import { FuseError, messageOf } from '../../core/errors.js';
import { tryBackend } from '../pipeline/backend.js';
import { fingerprintOf } from '../pipeline/fingerprint.js';
import { loadOps, loadPipeline, savedText } from '../pipeline/load.js';
import { portsOf } from '../pipeline/ports.js';
import type { Reply, Request, Service } from './messages.js';
import { perform } from './perform.js';

const SERVICE: Service = {
  async check({ backend, ops }) {
    await tryBackend(backend);
    if (ops !== undefined) await loadOps(ops);
  },
  async describe({ pipeline: file, saves }) {
    const pipeline = await loadPipeline(file);
    return {
      ports: portsOf(pipeline.graph),
      fingerprint: await fingerprintOf(pipeline),
      sources: pipeline.sources,
      saved: saves ? await savedText(pipeline, file) : undefined,
    };
  },
  perform,
};

function reply(message: Reply): void {
  if (process.connected) process.send?.(message, undefined, undefined, () => undefined);
}

let calls = 0;

async function answer({ id, method, argument }: Request): Promise<void> {
  // Work that waits for nothing that could ever come then ends the process, and so is reported.
  if (calls++ === 0) process.channel?.unref();
  try {
    reply({ id, result: await SERVICE[method](argument as never, (frames) => reply({ id, frames })) });
  } catch (error) {
    reply({ id, failure: { code: error instanceof FuseError ? error.code : 'io', message: messageOf(error) } });
  }
  if (--calls === 0) process.channel?.ref();
}

export function serve(): void {
  // The heap is small beside the pixels that pass through, so V8 would collect all of it every few images.
  if (!('bun' in process.versions || 'deno' in process.versions)) setFlagsFromString('--heap-growing-percent=500');
  // A terminal sends Ctrl-C to all its processes. What it means is for the command to say.
  process.on('SIGINT', () => undefined);
  process.on('message', (request: Request) => void answer(request));
  // The command is done, or has died. Unlike `exit`, a signal does not wait for a codec's threads.
  process.on('disconnect', () =>
    calls > 0 && process.platform !== 'win32' ? process.kill(process.pid) : process.exit(),
  );
  if (!process.connected) process.exit();
}
