// The backends that come with the package, and how `'auto'` chooses among them. Nothing else in the compiler names one.
import { checkOneOf } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import type { BrowserType } from '../core/platform.js';
import type { Task } from '../core/task.js';
import type { Backend } from './backend.js';
import { BackendPlugin } from './plugin.js';
import { referenceBackend } from './reference/backend.js';
import { wasmBackend, wasmObstacle } from './wasm/backend.js';
import * as reference from './reference/link.js';
import * as wasm from './wasm/link.js';
import { webglBackend } from './webgl/backend.js';
import * as webgl from './webgl/link.js';
import { checkContext, faults, isHardware, sharedContext } from './webgl/runtime/context.js';
import { selfTest } from './webgl/runtime/self-test.js';

/** What can run a graph. */
export type BackendName = 'reference' | 'wasm' | 'webgl';

/** Has a key for each further backend whose entry point a program imports. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface PluginNames {}

export const BACKEND_NAMES = ['wasm', 'webgl', 'reference'] as const;

const CHOICES = ['auto', 'wasm', 'webgl', 'reference'] as const;

/** What stands in while a device is lost. */
export const STAND_IN: BackendName = 'wasm';

/** The options that choose a backend. */
export interface BackendChoice {
  readonly backend: 'auto' | BackendName | BackendPlugin;
  readonly gl?: BrowserType<'WebGL2RenderingContext'>;
}

export interface Selection {
  /** The chosen backend, then the one on the CPU that runs what that refuses. */
  readonly backends: readonly Backend[];
  /** Why a faster backend was passed over. */
  readonly notes: readonly string[];
  /** If `'auto'` chose a GPU: what has been found wrong with it by now, if anything. The CPU then takes its place. */
  readonly fault?: () => string | undefined;
}

export function checkBackend(subject: string, backend: unknown): BackendName | BackendPlugin {
  return backend instanceof BackendPlugin ? backend : checkOneOf(subject, backend, BACKEND_NAMES);
}

export const nameOf = (backend: BackendName | BackendPlugin): BackendName =>
  typeof backend === 'string' ? backend : (backend.name as BackendName);

export function checkChoice({ backend = 'auto', gl }: Record<string, unknown>): BackendChoice {
  return {
    backend: backend instanceof BackendPlugin ? backend : checkOneOf('backend', backend, CHOICES),
    gl: gl === undefined ? gl : checkContext('gl', gl),
  };
}

let probed: { readonly obstacle: string | undefined } | undefined;

const whyNoWasm = (): string | undefined => (probed ??= { obstacle: wasmObstacle() }).obstacle;

export function* selectBackends({ backend, gl: given }: BackendChoice): Task<Selection> {
  if (backend === 'reference') return { backends: [referenceBackend], notes: [] };
  const noWasm = whyNoWasm();
  if (backend === 'wasm' && noWasm !== undefined) {
    throw new FuseError('backend_unavailable', `the wasm backend cannot run here: ${noWasm}`);
  }
  const cpu = noWasm === undefined ? wasmBackend : referenceBackend;
  const notes = noWasm === undefined ? [] : [`wasm cannot run here: ${noWasm}`];
  if (backend instanceof BackendPlugin) return { backends: [yield* backend.open(), cpu], notes };
  const gl = backend === 'wasm' ? undefined : (given ?? sharedContext());
  if (!gl && backend === 'webgl') {
    throw new FuseError('backend_unavailable', 'the webgl backend cannot run here: there is no WebGL2 context');
  }
  if (!gl) return { backends: [cpu], notes };
  const isAuto = backend === 'auto';
  const fault = (): string | undefined =>
    isAuto && !given && !isHardware(gl) ? 'WebGL has only a software renderer here' : faults.get(gl);
  if (!isAuto || !fault()) yield* selfTest(gl);
  const why = fault();
  if (why) notes.push(why);
  return {
    backends: isAuto && why ? [cpu] : [webglBackend(gl), cpu],
    notes,
    fault: isAuto && !why ? fault : undefined,
  };
}

/** The backends that this platform can run. */
export function availableBackends(): Promise<BackendName[]> {
  return new Promise((resolve) => {
    const hasWasm = whyNoWasm() === undefined;
    resolve(['reference', ...(hasWasm ? ['wasm' as const] : []), ...(sharedContext() ? ['webgl' as const] : [])]);
  });
}

// These backends are in every bundle, but their code for a kind of stage need not be. Whatever makes such a stage links it in, and
// a bundler drops the rest. A backend that comes as a value brings all its code along.

export function linkReductions(): void {
  reference.linkReductions();
  wasm.linkReductions();
  webgl.linkReductions();
}

export function linkHistograms(): void {
  reference.linkHistograms();
  wasm.linkHistograms();
  webgl.linkHistograms();
}

export function linkRanks(): void {
  reference.linkRanks();
  wasm.linkRanks();
}

export function linkScans(): void {
  reference.linkScans();
  wasm.linkScans();
}

export function linkWindows(): void {
  reference.linkWindows();
  wasm.linkWindows();
}

export function linkCascades(): void {
  reference.linkCascades();
  wasm.linkCascades();
}

export function linkPaths(): void {
  reference.linkPaths();
  wasm.linkPaths();
}

export function linkSampling(): void {
  wasm.linkSampling();
  webgl.linkSampling();
}

export function linkShortcuts(): void {
  wasm.linkShortcuts();
}
