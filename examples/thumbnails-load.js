// Starts the thumbnail service, and sends it images of all different sizes: node examples/thumbnails-load.js [COUNT]
// It prints "requests,seconds,heap MiB,buffers MiB,resident MiB" of the service as it goes.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import sharp from 'sharp';

const COUNT = Number(process.argv[2] ?? 5000);
const AT_ONCE = 16;
const REPORTS = 10;

/** Loaded into the service. It answers any message with the memory that is in use. */
const PROBE = `process.on('message', () => { gc(); setTimeout(() => { gc(); process.send(process.memoryUsage()); }, 20); });
  process.on('disconnect', () => process.exit());`;

const service = fork(new URL('thumbnails.js', import.meta.url), ['0'], {
  execArgv: ['--expose-gc', '--import', `data:text/javascript,${encodeURIComponent(PROBE)}`],
  stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
});
const address = String(await once(service.stdout, 'data')).trim();

/** 701 and 499 are prime, so no size comes twice among their product. */
async function request(index) {
  const [width, height] = [100 + ((index * 271) % 701), 100 + ((index * 193) % 499)];
  const body = await sharp({ create: { width, height, channels: 3, background: 'teal' } })
    .jpeg()
    .toBuffer();
  const box = { width: 48 + (index % 81), height: 48 + (index % 67) };
  const response = await fetch(`${address}?width=${box.width}&height=${box.height}&fit=cover`, {
    method: 'POST',
    body,
  });
  if (!response.ok) throw new Error(await response.text());
  const small = await sharp(await response.arrayBuffer()).metadata();
  if (small.width !== box.width || small.height !== box.height) throw new Error(`Request ${index} got another size.`);
}

try {
  console.log('requests,seconds,heap MiB,buffers MiB,resident MiB');
  const start = performance.now();
  for (let report = 1, next = 0; report <= REPORTS; report++) {
    const end = Math.round((COUNT * report) / REPORTS);
    const client = async () => {
      while (next < end) await request(next++);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, client));
    service.send('measure');
    const [{ heapUsed, external, rss }] = await once(service, 'message');
    const sizes = [heapUsed, external, rss].map((bytes) => (bytes / 2 ** 20).toFixed(1));
    console.log([end, ((performance.now() - start) / 1000).toFixed(1), ...sizes].join());
  }
} finally {
  service.disconnect();
}
