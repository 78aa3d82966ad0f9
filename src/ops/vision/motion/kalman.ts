import { checkFinite, checkOptions, checkRecord, plural } from '../../../core/check.js';
import { mismatch } from '../../../core/errors.js';
import { optional, tabular, type Arg } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { GArray, GScalar, isGValue } from '../../../graph/values.js';
import type { ValueRef } from '../../../ir/language.js';
import { checkShape, identity, multiply, solve, transpose } from '../../support/matrices.js';
import type { MatrixOperand, NumbersOperand } from '../../support/types.js';
import { checkMatrix, vector, type Matrix } from '../../support/window.js';
import { invalid } from '../../../core/check.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { addState, carryState } from '../../../ir/states.js';

/** A linear system. A covariance may be one number, which stands on the diagonal. */
export interface KalmanModel {
  /** From one frame's state to the next. */
  readonly transitionMatrix: MatrixOperand;
  /** From a state to its measurement. */
  readonly measurementMatrix: MatrixOperand;
  /** From a control to the change of state. */
  readonly controlMatrix?: MatrixOperand;
  /** Default: 1. */
  readonly processNoiseCov?: MatrixOperand | NumberOperand;
  /** Default: 1. */
  readonly measurementNoiseCov?: MatrixOperand | NumberOperand;
  /** Before the first frame. Default: zeros. */
  readonly state?: NumbersOperand | MatrixOperand;
  /** Of that state. Default: 0. */
  readonly errorCov?: MatrixOperand | NumberOperand;
}

/** The state is a column. */
interface Estimate {
  readonly state: Matrix;
  readonly error: Matrix;
}

interface Model extends Estimate {
  readonly transition: Matrix;
  readonly measuring: Matrix;
  readonly controlling: Matrix;
  readonly processNoise: Matrix;
  readonly measurementNoise: Matrix;
}

function column(subject: string, values: unknown, length: number): Matrix {
  const numbers = (values as unknown[]).map((value, index) => [checkFinite(`${subject}[${index}]`, value)]);
  if (numbers.length === length) return numbers;
  throw mismatch('size_mismatch', subject, plural(length, 'number'), plural(numbers.length, 'number'));
}

const MEMBERS = [
  'transitionMatrix',
  'measurementMatrix',
  'controlMatrix',
  'processNoiseCov',
  'measurementNoiseCov',
  'state',
  'errorCov',
];

const model: Arg<Model> = tabular((subject, value) => {
  const given = checkOptions(checkRecord(subject, value), MEMBERS);
  const read = (name: string): Matrix => checkMatrix(name, given[name]);
  const [states, measures] = [read('transitionMatrix').length, read('measurementMatrix').length];
  const covariance = (name: string, side: number, fallback: number): Matrix => {
    const matrix = given[name] ?? fallback;
    if (typeof matrix !== 'number') return checkShape(name, matrix, side, side);
    return identity(side).map((row) => row.map((one) => one * checkFinite(name, matrix)));
  };
  return {
    transition: checkShape('transitionMatrix', given.transitionMatrix, states, states),
    measuring: checkShape('measurementMatrix', given.measurementMatrix, measures, states),
    controlling:
      given.controlMatrix === undefined
        ? [[]]
        : checkShape('controlMatrix', given.controlMatrix, states, read('controlMatrix')[0].length),
    processNoise: covariance('processNoiseCov', states, 1),
    measurementNoise: covariance('measurementNoiseCov', measures, 1),
    error: covariance('errorCov', states, 0),
    state: column('state', vector.parse('state', given.state ?? Array<number>(states).fill(0)), states),
  };
});

const numberList: Arg<ValueRef> = {
  parse(subject, value) {
    if (isGValue(value) && value.kind !== 'image' && value.kind !== 'frame') return value;
    throw invalid(subject, 'a GArray of numbers or a GScalar', value);
  },
};

const sum = (a: Matrix, b: Matrix, sign = 1): Matrix =>
  a.map((row, y) => row.map((value, x) => value + sign * b[y][x]));

function advanced(system: Model, last: Estimate, measurement: unknown[], control: unknown[] = []): Estimate {
  const { transition, measuring, controlling } = system;
  const drifted = multiply(transition, last.state);
  const state =
    control.length === 0
      ? drifted
      : sum(drifted, multiply(controlling, column('control', control, controlling[0].length)));
  const error = sum(multiply(multiply(transition, last.error), transpose(transition)), system.processNoise);
  if (measurement.length === 0) return { state, error };
  const surprise = sum(column('measurement', measurement, measuring.length), multiply(measuring, state), -1);
  const seen = multiply(measuring, error);
  const spread = sum(multiply(seen, transpose(measuring)), system.measurementNoise);
  const gain = transpose(solve("the measurement's covariance", spread, seen));
  return { state: sum(state, multiply(gain, surprise)), error: sum(error, multiply(gain, seen), -1) };
}

/**
 * The state of a Kalman filter after each frame. On a frame whose measurement is an empty list, it only predicts.
 *
 * @opencv `KalmanFilter`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example kalmanFilter(mean(gray), { transitionMatrix: [[1]], measurementMatrix: [[1]] })
 */
export const kalmanFilter: (
  measurement: GArray<number> | GScalar,
  model: KalmanModel,
  options?: {
    /** The input that the model's `controlMatrix` multiplies. Default: none. */
    readonly control?: GArray<number> | GScalar;
  },
) => GArray<number> = defineOp({
  name: 'kalmanFilter',
  args: { measurement: numberList, model },
  options: { control: optional(numberList) },
  returns: 'array',
  format: () => ({}),
  define({ measurement, model: system, control }, stages) {
    const last = addState(
      stages,
      stages.host({ kind: 'opaque' }, [], () => system),
    );
    const next = stages.host(
      { kind: 'opaque' },
      [last, measurement, ...(control ? [control] : [])],
      ([estimate, measured, controls]) =>
        advanced(system, estimate as Estimate, measured as unknown[], controls as unknown[] | undefined),
    );
    carryState(stages, last, next);
    return stages.host({ kind: 'array' }, [next], ([estimate]) => (estimate as Estimate).state.flat());
  },
});
