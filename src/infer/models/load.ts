// What loading a model has in common in Node and in a browser.
import { checkOptions, checkRecord, invalid, isObject, tagOf } from '../../core/check.js';
import { FuseError, messageOf } from '../../core/errors.js';
import { checkLimit } from '../../core/limits.js';
import { abortError, checkSignal } from '../../core/video.js';
import type { Engine, SessionOptions } from './engine.js';
import { openLocally, type Runtime } from './local-engine.js';
import { Model } from './model.js';
import { Network } from './network.js';

/** A provider by its name, or with options of its own. */
export type ExecutionProvider = string | { readonly name: string; readonly [option: string]: unknown };

/** The options of `loadModel`. */
export interface ModelOptions {
  /** ONNX Runtime's, the most wanted first, such as `['cuda', 'cpu']` or `['webgpu', 'wasm']`. Default: the CPU. */
  readonly executionProviders?: readonly ExecutionProvider[];
  /** Any other options of ONNX Runtime's `InferenceSession.create`, such as `intraOpNumThreads`. Its log is off by default. */
  readonly sessionOptions?: Readonly<Record<string, unknown>>;
  /** A build of ONNX Runtime that you have imported. It runs on the calling thread. Default: the one that is installed. */
  readonly runtime?: { readonly InferenceSession: unknown; readonly Tensor: unknown; readonly env: unknown };
  /** Gives up a download, with the code `aborted`. */
  readonly signal?: AbortSignal;
}

/** An ONNX file: its path, its URL or its bytes. */
export type ModelSource = string | URL | ArrayBuffer | Uint8Array;

export interface Platform {
  /** Gives the path of a file that is there, or an address to fetch. */
  locate(source: string | URL): Promise<string | URL>;
  /** With the ONNX Runtime that is installed. */
  open(source: string | Uint8Array, options: SessionOptions): Promise<Engine>;
}

/** Its errors are thrown, and its warnings are about how the model was exported. */
const ONLY_FATAL = 4;

function sessionOptionsOf({ executionProviders: providers, sessionOptions = {} }: SessionOptions): SessionOptions {
  const options = { logSeverityLevel: ONLY_FATAL, ...checkRecord('sessionOptions', sessionOptions) };
  if (providers === undefined) return options;
  const isProvider = (each: unknown): boolean => typeof (isObject(each) ? each.name : each) === 'string';
  if (Array.isArray(providers) && providers.every(isProvider)) return { ...options, executionProviders: providers };
  throw invalid('executionProviders', 'a list of names, or of objects with a name', providers);
}

async function download(url: URL, signal: AbortSignal | undefined): Promise<Uint8Array> {
  try {
    const response = await fetch(url, { signal });
    if (!response.ok) {
      await response.body?.cancel();
      throw new Error(`the server answered ${response.status} ${response.statusText}`.trim());
    }
    checkLimit('its size', Number(response.headers.get('content-length') ?? 0), 'memory');
    return new Uint8Array(await response.arrayBuffer());
  } catch (cause) {
    if (signal?.aborted) throw abortError('the download', signal);
    throw cause instanceof FuseError ? cause : new FuseError('io', messageOf(cause), { cause });
  }
}

/** ONNX Runtime has no codes for its errors. */
function failureOf(cause: unknown): FuseError {
  if (cause instanceof FuseError) return cause;
  const reason = messageOf(cause).trim();
  if (/no available backend|execution ?provider|shared library/i.test(reason))
    return new FuseError('backend_unavailable', `ONNX Runtime cannot start: ${reason}`, { cause });
  if (/sessionOptions|Invalid argument:|unsupported (graph opt|execution mode)|could not be cloned/i.test(reason))
    return new FuseError('invalid_argument', `ONNX Runtime refuses the options: ${reason}`, { cause });
  return new FuseError('invalid_data', `it is no ONNX model that ONNX Runtime can run: ${reason}`, { cause });
}

/** A copy, which the caller can no longer change. */
function bytesOf(source: unknown): Uint8Array | undefined {
  if (tagOf(source) === 'ArrayBuffer') return new Uint8Array(source as ArrayBuffer).slice();
  return ArrayBuffer.isView(source)
    ? new Uint8Array(source.buffer, source.byteOffset, source.byteLength).slice()
    : undefined;
}

export async function loadOn(platform: Platform, source: unknown, options: unknown): Promise<Model> {
  let subject = '';
  try {
    const given = checkOptions(options, ['executionProviders', 'sessionOptions', 'runtime', 'signal']);
    const [settings, signal, { runtime }] = [sessionOptionsOf(given), checkSignal(given.signal), given];
    if (runtime !== undefined && !(isObject(runtime) && 'InferenceSession' in runtime && 'env' in runtime))
      throw invalid('runtime', 'a module of ONNX Runtime', runtime);
    const bytes = bytesOf(source);
    if (!bytes && !(source instanceof URL) && (typeof source !== 'string' || source === ''))
      throw invalid('source', 'a path, a URL or bytes', source);
    subject = `cannot load ${bytes ? 'the bytes' : JSON.stringify(String(source).slice(0, 300))}: `;
    if (signal?.aborted) throw abortError('the download', signal);
    const found = bytes ?? (await platform.locate(source as string | URL));
    const model = found instanceof URL ? await download(found, signal) : found;
    if (model.length === 0) throw new FuseError('invalid_data', 'it is empty, and so no ONNX model');
    const opening = runtime ? openLocally(runtime as Runtime, model, settings) : platform.open(model, settings);
    return new Model(new Network(await opening));
  } catch (error) {
    const { code, message, cause } = failureOf(error);
    throw new FuseError(code, `loadModel: ${subject}${message}`, { cause });
  }
}
