// A redis-server of its own for a test or a benchmark, on a free port of the loopback address.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';

const HOST = '127.0.0.1';

async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** It keeps its files in `folder`. `settings` are those of redis.conf. `start` brings it back after `stop`. */
export async function startRedis(folder, settings = {}) {
  const port = await freePort();
  const all = { bind: HOST, port, dir: folder, save: '', ...settings };
  const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, String(value)]);
  let child;
  const server = {
    host: HOST,
    port,
    url: `redis://${HOST}:${port}`,
    start: () =>
      new Promise((resolve, reject) => {
        let log = '';
        child = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
        child.on('error', reject).on('close', () => reject(new Error(`redis-server did not start:\n${log}`)));
        child.stdout.on('data', (text) => /Ready to accept/.test((log += text)) && resolve());
      }),
    async stop(signal = 'SIGKILL') {
      if (child.kill(signal)) await once(child, 'close');
    },
  };
  await server.start();
  return server;
}
