// Finds programs, and installs those that the tests need.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const onPath = (command) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, command));

export const has = (command) => onPath(command).some(existsSync);

/** On Linux. Where nothing lists the libraries, it is taken to be there. */
export function hasLibrary(name) {
  const { status, stdout } = spawnSync('/sbin/ldconfig', ['-p'], { encoding: 'utf8' });
  return status !== 0 || stdout.includes(name);
}

export function succeeds(command, ...args) {
  console.log(`> ${command} ${args.join(' ')}`);
  return (
    spawnSync(command, args, { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } })
      .status === 0
  );
}

export const installWithApt = (...names) =>
  has('apt-get') &&
  process.getuid?.() === 0 &&
  succeeds('apt-get', 'update') &&
  succeeds('apt-get', 'install', '-y', '--no-install-recommends', ...names);

/** On Linux, Node's `webgpu` package finds its devices through the Vulkan loader. */
export function ensureVulkanLoader() {
  if (process.platform !== 'linux' || hasLibrary('libvulkan.so.1') || installWithApt('libvulkan1')) return;
  throw new Error(
    'The WebGPU tests need the Vulkan loader. On Debian and Ubuntu, run:\n\n  sudo apt-get install -y libvulkan1\n',
  );
}

export function ensureFfmpeg() {
  const chosen = process.env.FFMPEG_PATH;
  const works = () => spawnSync(chosen || 'ffmpeg', ['-version']).status === 0;
  if (works()) return;
  if (chosen) throw new Error(`FFMPEG_PATH is ${chosen}, which does not run.`);
  if ((installWithApt('ffmpeg') || (has('brew') && succeeds('brew', 'install', 'ffmpeg'))) && works()) return;
  const command = has('apt-get')
    ? 'sudo apt-get update && sudo apt-get install -y ffmpeg'
    : process.platform === 'win32'
      ? 'winget install ffmpeg'
      : 'brew install ffmpeg';
  throw new Error(`The video tests need ffmpeg. Set FFMPEG_PATH to one, or run:\n\n  ${command}\n`);
}

export function ensureRedis() {
  const works = () => has('redis-server');
  if (works() || ((installWithApt('redis-server') || (has('brew') && succeeds('brew', 'install', 'redis'))) && works()))
    return;
  const command = has('apt-get') ? 'sudo apt-get update && sudo apt-get install -y redis-server' : 'brew install redis';
  throw new Error(`The long run's tests of queues need redis-server on the PATH. Run:\n\n  ${command}\n`);
}
