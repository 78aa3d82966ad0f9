// Checks the options, and fills in their defaults.
import { checkFlag, checkInteger, checkOneOf, invalid } from '../core/check.js';
import { checkSignal } from '../core/video.js';
import { checkPositive } from '../graph/args.js';
import { WARP_INTERPOLATIONS } from '../ops/support/interpolate.js';
import { COMPILE_OPTIONS, settle } from '../runtime/compile/options.js';
import type { ComposePanoramaOptions, EstimateTransformOptions, ExecutionOptions } from './types.js';

type Given = Readonly<Record<string, unknown>>;
type Own<Options> = Required<Omit<Options, keyof ExecutionOptions>>;

export type AlignSettings = Own<EstimateTransformOptions>;
export type ComposeSettings = Omit<Own<ComposePanoramaOptions>, 'numBands'> & { readonly numBands?: number };

export const executionOptions = (): string[] => [...COMPILE_OPTIONS, 'signal'];

export const ALIGN_OPTIONS = [
  'mode',
  'features',
  'nFeatures',
  'registrationResol',
  'panoConfidenceThresh',
  'waveCorrection',
  'fullAffine',
  'seed',
];

export const COMPOSE_OPTIONS = [
  'warp',
  'exposure',
  'seams',
  'numBands',
  'interpolation',
  'seamEstimationResol',
  'compositingResol',
];

export const MOST_BANDS = 10;

export function executionOf(given: Given): ExecutionOptions {
  settle(given);
  checkSignal(given.signal);
  return Object.fromEntries(executionOptions().map((key) => [key, given[key]]));
}

const megapixels = (subject: string, value: unknown): number =>
  value === Infinity ? value : checkPositive(subject, value);

export function alignSettingsOf(name: string, given: Given): AlignSettings {
  const { mode = 'panorama', features = 'orb', nFeatures = 1500, registrationResol = 0.6, seed = 0 } = given;
  const { panoConfidenceThresh = 1, waveCorrection = mode === 'panorama', fullAffine = false } = given;
  const settings = {
    mode: checkOneOf(`${name}: mode`, mode, ['panorama', 'scans']),
    features: checkOneOf(`${name}: features`, features, ['orb', 'sift']),
    nFeatures: checkInteger(`${name}: nFeatures`, nFeatures, 16, 100_000),
    registrationResol: megapixels(`${name}: registrationResol`, registrationResol),
    panoConfidenceThresh: checkPositive(`${name}: panoConfidenceThresh`, panoConfidenceThresh),
    waveCorrection: checkFlag(`${name}: waveCorrection`, waveCorrection),
    fullAffine: checkFlag(`${name}: fullAffine`, fullAffine),
    seed: checkInteger(`${name}: seed`, seed, 0, 2 ** 32 - 1),
  };
  if (settings.fullAffine && mode !== 'scans') throw invalid(`${name}: mode`, '"scans" for fullAffine', mode);
  if (settings.waveCorrection && mode === 'scans')
    throw invalid(`${name}: mode`, '"panorama" for waveCorrection', mode);
  return settings;
}

export function composeSettingsOf(name: string, given: Given, isScans: boolean): ComposeSettings {
  const { warp = isScans ? 'plane' : 'spherical', exposure = isScans ? 'no' : 'gain_blocks', numBands } = given;
  const { seams = 'graph_cut', interpolation = 'linear', seamEstimationResol = 0.1 } = given;
  const { compositingResol = Infinity } = given;
  if (isScans && warp !== 'plane') throw invalid(`${name}: warp`, '"plane" for scans', warp);
  return {
    warp: checkOneOf(`${name}: warp`, warp, ['spherical', 'cylindrical', 'plane']),
    exposure: checkOneOf(`${name}: exposure`, exposure, ['no', 'gain', 'gain_blocks', 'channels', 'channels_blocks']),
    seams: checkOneOf(`${name}: seams`, seams, ['graph_cut', 'voronoi']),
    numBands: numBands === undefined ? undefined : checkInteger(`${name}: numBands`, numBands, 0, MOST_BANDS),
    interpolation: checkOneOf(`${name}: interpolation`, interpolation, WARP_INTERPOLATIONS),
    seamEstimationResol: megapixels(`${name}: seamEstimationResol`, seamEstimationResol),
    compositingResol: megapixels(`${name}: compositingResol`, compositingResol),
  };
}
