// Connects to Redis for BullMQ.
import { setTimeout as sleep } from 'node:timers/promises';
import type * as BullMq from 'bullmq';
import type { Redis } from 'ioredis';
import { FuseError, messageOf } from '../../core/errors.js';
import { loadOptional } from '../../io/optional.js';
import { whenAborted } from '../signals.js';
import { complain } from '../terminal.js';
import { withoutPassword, type Address } from './address.js';

export const QUEUE_NAME = 'fusecv';

/** How long the first connection may take. One that is lost later is tried again for ever. */
const FIRST_CONNECTION_MS = 4000;
const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [100, 2000];

/** The same complaint is not made again within this time. */
const REPEAT_MS = 60_000;

export interface Connection {
  readonly bullmq: typeof BullMq;
  /** For the `connection` option. BullMQ makes copies of it for its blocking commands. */
  readonly client: Redis;
  /** The text of an error that may have come from Redis. */
  readonly reasonOf: (error: unknown) => string;
  /** For the `error` events, which BullMQ gets over by itself. */
  readonly onError: (error: unknown) => void;
}

export async function connect(address: Address, signal: AbortSignal): Promise<Connection> {
  const [bullmq, { Redis: Client }] = await loadOptional('bullmq ioredis', '--queue', () =>
    Promise.all([import('bullmq'), import('ioredis')]),
  );
  const client = new Client({
    ...address.options,
    // Commands wait for the server to come back, as BullMQ requires of a worker.
    maxRetriesPerRequest: null,
    retryStrategy: (attempt) => Math.min(FIRST_RETRY_MS * 2 ** attempt, LONGEST_RETRY_MS),
  });
  const reasonOf = (error: unknown): string =>
    // Where a name has several addresses, the error has a list in place of a message.
    withoutPassword(address, messageOf(error instanceof AggregateError ? error.errors[0] : error));

  let obstacle: string | undefined = 'it does not answer';
  await new Promise<void>((resolve) => {
    client.once('ready', () => resolve((obstacle = undefined)));
    client.on('error', (error) => {
      obstacle &&= reasonOf(error);
      // A server that says no will say so again.
      if (error.name === 'ReplyError') resolve();
    });
    void Promise.race([sleep(FIRST_CONNECTION_MS), whenAborted(signal)]).then(resolve);
  });
  if (obstacle as string | undefined) {
    client.disconnect();
    throw new FuseError('io', `cannot connect to ${address.shown}: ${obstacle}`);
  }

  let isLost = false;
  client.on('reconnecting', () => {
    if (!isLost) complain(`fusecv: lost the connection to ${address.shown}; waiting for it`);
    isLost = true;
  });
  client.on('ready', () => {
    complain(`fusecv: connected to ${address.shown} again`);
    isLost = false;
  });
  let last = { reason: '', time: 0 };
  const onError = (error: unknown): void => {
    const reason = reasonOf(error);
    const isOfSocket = error instanceof AggregateError || (error instanceof Error && 'syscall' in error);
    if (isOfSocket || (reason === last.reason && performance.now() - last.time < REPEAT_MS)) return;
    last = { reason, time: performance.now() };
    complain(`fusecv: ${address.shown}: ${reason}`);
  };
  return { bullmq, client, reasonOf, onError };
}
