// Chooses the subcommand, and turns its end into an exit status.
import { invalid } from '../core/check.js';
import { messageOf } from '../core/errors.js';
import { refuseStrayAddress } from './arguments.js';
import { SERVE } from './compute/messages.js';
import { HELP } from './help.js';
import { ownVersion } from './package.js';
import type { Ending } from './signals.js';
import { complain, flush, say } from './terminal.js';

/** Nothing could be started. */
const REFUSED = 2;

const COMMANDS = new Map<string, (args: string[]) => Promise<Ending>>([
  ['run', async (args) => (await import('./run.js')).run(args)],
  ['explain', async (args) => (await import('./explain.js')).explain(args)],
  ['worker', async (args) => (await import('./worker.js')).work(args)],
]);

async function dispatch(args: string[]): Promise<Ending> {
  const flags = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  if (args.length === 0) {
    complain(HELP);
    return REFUSED;
  }
  if (args[0] === 'help' || flags.includes('--help') || flags.includes('-h')) say(HELP);
  else if (flags.includes('--version') || flags.includes('-v')) say(ownVersion());
  else {
    refuseStrayAddress(args);
    const command = COMMANDS.get(args[0]);
    if (!command) throw invalid('the command', 'run, explain or worker (see fusecv --help)', args[0]);
    return command(args.slice(1));
  }
  return 0;
}

export async function main(args: string[]): Promise<void> {
  if (args[0] === SERVE && process.send) {
    (await import('./compute/serve.js')).serve();
    return;
  }
  // Node's own report lists an error's members, and those of Redis's client can hold the password.
  process.on('uncaughtException', (error) => {
    complain(`fusecv: ${error instanceof Error ? (error.stack ?? error.message) : String(error)}`);
    process.exit(1);
  });
  const ending = await dispatch(args).catch((error: unknown) => {
    complain(`fusecv: ${messageOf(error)}`);
    return REFUSED;
  });
  await flush();
  if (typeof ending === 'number') process.exit(ending);
  // A shell leaves its loop only if the signal itself ended the command.
  process.removeAllListeners(ending).kill(process.pid, process.platform === 'win32' ? 'SIGINT' : ending);
}
