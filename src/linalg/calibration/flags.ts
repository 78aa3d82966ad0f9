// Which of a camera's numbers a calibration fits, and what the others are.
import { checkFinite, checkFlag, checkInteger, invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { FuseError } from '../../core/errors.js';
import type { Vector } from '../camera.js';
import type { DescentOptions } from '../least-squares.js';
import { intrinsicsOf, SLOT, SLOTS } from './lens.js';
import type { Link } from './reprojection.js';

/** OpenCV's flags for {@link calibrateCamera} and {@link stereoCalibrate}. What is fixed keeps its guess, or else is 0. */
export interface CalibrationFlags {
  /** With false, a given camera matrix only sets the ratio for `fixAspectRatio`. Default: true. */
  readonly useIntrinsicGuess?: boolean;
  /** Without a guess, it is the middle of the image. Default: false, as for all that follow. */
  readonly fixPrincipalPoint?: boolean;
  /** It needs a guess. */
  readonly fixFocalLength?: boolean;
  /** Keeps the ratio of `fx` to `fy`, which is 1 without a camera matrix. */
  readonly fixAspectRatio?: boolean;
  /** Sets `p1` and `p2` to 0. */
  readonly zeroTangentDist?: boolean;
  /** Fixes `p1` and `p2`. */
  readonly fixTangentDist?: boolean;
  /** Fixes `k1`. */
  readonly fixK1?: boolean;
  /** Fixes `k2`. */
  readonly fixK2?: boolean;
  /** Fixes `k3`. */
  readonly fixK3?: boolean;
  /** Fixes `k4`. */
  readonly fixK4?: boolean;
  /** Fixes `k5`. */
  readonly fixK5?: boolean;
  /** Fixes `k6`. */
  readonly fixK6?: boolean;
  /** Fits `k4` to `k6` too, for 8 coefficients. */
  readonly rationalModel?: boolean;
  /** Fits `s1` to `s4` too, for 12 coefficients. */
  readonly thinPrismModel?: boolean;
  /** Fixes `s1` to `s4`. */
  readonly fixS1S2S3S4?: boolean;
  /** Fits the sensor's two tilts too, for 14 coefficients. */
  readonly tiltedModel?: boolean;
  /** Fixes the tilts. */
  readonly fixTauxTauy?: boolean;
  /** The most steps of a descent. Default: 100. */
  readonly maxCount?: number;
  /** A descent ends once a step would take less than this share off the squared error. Default: 1e-10. */
  readonly epsilon?: number;
}

type Slots = Partial<Record<keyof CalibrationFlags, readonly number[]>>;

const [TANGENTIAL, PRISM, TILT] = [[SLOT.p1, SLOT.p2], times(4, (at) => SLOT.s1 + at), [SLOT.tauX, SLOT.tauY]];

const ADDED: Slots = { rationalModel: [SLOT.k4, SLOT.k5, SLOT.k6], thinPrismModel: PRISM, tiltedModel: TILT };

const FIXED: Slots = {
  fixPrincipalPoint: [SLOT.cx, SLOT.cy],
  fixFocalLength: [SLOT.fx, SLOT.fy],
  zeroTangentDist: TANGENTIAL,
  fixTangentDist: TANGENTIAL,
  fixK1: [SLOT.k1],
  fixK2: [SLOT.k2],
  fixK3: [SLOT.k3],
  fixK4: [SLOT.k4],
  fixK5: [SLOT.k5],
  fixK6: [SLOT.k6],
  fixS1S2S3S4: PRISM,
  fixTauxTauy: TILT,
};

export const flagNames = (): string[] => [
  'useIntrinsicGuess',
  'fixAspectRatio',
  ...Object.keys({ ...FIXED, ...ADDED }),
  'maxCount',
  'epsilon',
];

export interface Model {
  /** All of the camera's numbers. */
  readonly guess: Vector | undefined;
  /** The slots that are fitted. */
  readonly free: readonly number[];
  /** `fx` over `fy`, if that is fixed. */
  readonly aspect: number | undefined;
  /** How many slots the result has. */
  readonly length: number;
}

/** `which` is the ending of one camera's options in a pair. */
export function modelOf(name: string, given: Record<string, unknown>, which = '', isFixed = false): Model {
  const isSet = (flag: string, fallback = false): boolean => checkFlag(`${name}: ${flag}`, given[flag] ?? fallback);
  const slotsIn = (table: Slots): number[] =>
    Object.entries(table).flatMap(([flag, slots]) => (isSet(flag) ? slots : []));
  const [cameraMatrix, distCoeffs] = [given[`cameraMatrix${which}`], given[`distCoeffs${which}`]];
  const known = cameraMatrix === undefined ? undefined : intrinsicsOf(name, cameraMatrix, distCoeffs, which);
  const guess = isSet('useIntrinsicGuess', true) || isFixed ? known : undefined;
  const needs = {
    fixIntrinsic: isFixed,
    fixFocalLength: isSet('fixFocalLength'),
    useIntrinsicGuess: given.useIntrinsicGuess === true,
    [`distCoeffs${which}`]: !known && distCoeffs !== undefined && distCoeffs !== null,
  };
  const needy = Object.keys(needs).find((option) => needs[option]);
  if (needy && !guess)
    throw new FuseError('invalid_argument', `${name}: ${needy} needs cameraMatrix${which} as a guess`);
  const [slots, fixed] = [[...times(SLOT.k3 + 1, (slot) => slot), ...slotsIn(ADDED)], slotsIn(FIXED)];
  const zeroed = isSet('zeroTangentDist') && !isFixed ? TANGENTIAL : [];
  return {
    guess: guess && times(SLOTS, (slot) => (zeroed.includes(slot) ? 0 : (guess.at(slot) ?? 0))),
    free: isFixed ? [] : slots.filter((slot) => !fixed.includes(slot)),
    aspect: isSet('fixAspectRatio') ? (known ? known[SLOT.fx] / known[SLOT.fy] : 1) : undefined,
    length: Math.max(Math.max(...slots) + 1, guess?.length ?? 0),
  };
}

/** For a camera whose numbers are the parameters from `first` on. */
export const linksOf = ({ free, aspect }: Model, first: number): Link[] =>
  free.map((slot) =>
    slot === SLOT.fx && aspect
      ? { slot, parameter: first + SLOT.fy, factor: aspect }
      : { slot, parameter: first + slot, factor: 1 },
  );

export function criteriaOf(name: string, given: Record<string, unknown>): DescentOptions {
  const epsilon = checkFinite(`${name}: epsilon`, given.epsilon ?? 1e-10);
  if (epsilon < 0) throw invalid(`${name}: epsilon`, 'at least 0', epsilon);
  return { epsilon, maxIters: checkInteger(`${name}: maxCount`, given.maxCount ?? 100, 1, 100_000) };
}
