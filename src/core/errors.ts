/** The stable causes of a {@link FuseError}. docs/errors.md says when each occurs. */
export type FuseErrorCode =
  | 'invalid_argument'
  | 'unknown_option'
  | 'type_mismatch'
  | 'size_mismatch'
  | 'invalid_data'
  | 'missing_input'
  | 'unknown_input'
  | 'unknown_output'
  | 'unbound_placeholder'
  | 'disposed'
  | 'aborted'
  | 'limit_exceeded'
  | 'backend_unavailable'
  | 'unsupported'
  | 'context_lost'
  | 'worker_lost'
  | 'op_failed'
  | 'source_failed'
  | 'missing_dependency'
  | 'not_equivalent'
  | 'io'
  | 'internal';

/** The only kind of error that fusecv throws. Branch on `code`; the message is for people. */
export class FuseError extends Error {
  override readonly name = 'FuseError';
  /** The cause, stable across releases. */
  readonly code: FuseErrorCode;

  constructor(code: FuseErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** Says what `subject` had to be and what it was. */
export function mismatch(code: FuseErrorCode, subject: string, expected: string, actual: string): FuseError {
  return new FuseError(code, `${subject} must be ${expected}, but is ${actual}`);
}

/** A broken invariant of the compiler, never the user's mistake. */
export function internalError(message: string): FuseError {
  return new FuseError('internal', `${message}. This is a bug in fusecv.`);
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
