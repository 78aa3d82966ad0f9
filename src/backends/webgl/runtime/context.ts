// Finds a WebGL2 context, and waits on one without blocking.
import { invalid, tagOf } from '../../../core/check.js';
import { FuseError } from '../../../core/errors.js';
import { nextTurn, now } from '../../../core/task.js';

export type GL = WebGL2RenderingContext;

let shared: GL | undefined;

/** Why a device is not to be trusted: it failed its self-test, or rejected a generated shader. */
export const faults = new WeakMap<GL, string>();

/** Browsers evict contexts beyond about 16, so all graphs share one. A lost one is replaced. */
export function sharedContext(): GL | undefined {
  if (shared && !shared.isContextLost()) return shared;
  const settings: WebGLContextAttributes = { antialias: false, depth: false, stencil: false };
  let created =
    typeof OffscreenCanvas === 'undefined' ? null : new OffscreenCanvas(1, 1).getContext('webgl2', settings);
  // Some browsers have OffscreenCanvas for 2D only.
  if (typeof document !== 'undefined') created ??= document.createElement('canvas').getContext('webgl2', settings);
  shared = created ?? undefined;
  return shared;
}

export const isShared = (gl: GL): boolean => gl === shared;

/** A software renderer is right, but far slower than wasm. WebKit calls any renderer "Apple GPU", so off Apple's systems that may be one. */
export function isHardware(gl: GL): boolean {
  const debug = gl.getExtension('WEBGL_debug_renderer_info');
  const renderer = gl.getParameter(debug?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER) as string;
  return !/swiftshader|llvmpipe|softpipe|software|basic render|apple gpu (linux|win)/i.test(
    `${renderer} ${navigator.platform}`,
  );
}

export function contextLost(): FuseError {
  return new FuseError('context_lost', 'the WebGL context was lost, with all that was on it');
}

/** Timers are held to 4 ms, longer than most frames take, so the first polls come from messages. */
const EAGER_POLLING_MS = 4;

/** Polls from tasks, not from animation frames, which stop in a hidden tab. */
export async function until(isDone: () => boolean): Promise<void> {
  const start = now();
  while (!isDone())
    await (now() - start < EAGER_POLLING_MS ? nextTurn() : new Promise((resolve) => setTimeout(resolve, 1)));
}

export function checkContext(subject: string, gl: unknown): GL {
  if (tagOf(gl) !== 'WebGL2RenderingContext') throw invalid(subject, 'a WebGL2RenderingContext', gl);
  return gl as GL;
}
