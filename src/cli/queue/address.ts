// The address of a Redis server. Its password goes to the server and nowhere else.
import { isIP } from 'node:net';
import { FuseError } from '../../core/errors.js';

export interface Address {
  /** For the client. */
  readonly options: {
    readonly host: string;
    readonly port: number;
    readonly db: number;
    readonly username?: string;
    readonly password?: string;
    readonly tls?: { readonly servername?: string };
  };
  /** For people. */
  readonly shown: string;
}

const DEFAULT_PORT = 6379;

/** It never quotes the text, in which a password may be anywhere. */
const refusal = (): FuseError =>
  new FuseError(
    'invalid_argument',
    '--queue must be redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS, with any of #?/% in the password percent-encoded',
  );

export function addressOf(text: string, fallback = process.env.FUSECV_QUEUE_PASSWORD): Address {
  try {
    const url = new URL(text);
    const { protocol, hostname, pathname } = url;
    // A password with one of these marks in it would be taken for the host and the port, and so be shown.
    if (!/^rediss?:$/.test(protocol) || !hostname || !/^(\/\d{0,9})?$/.test(pathname) || /[?#]/.test(text))
      throw refusal();
    const host = hostname.replace(/^\[(.*)\]$/, '$1');
    const [port, db] = [Number(url.port || DEFAULT_PORT), Number(pathname.slice(1))];
    const [user, secret] = [url.username, url.password].map(decodeURIComponent);
    // As redis-cli does, it takes a lone word before the @ for the password, unless that comes from elsewhere.
    const [username, password] = secret || fallback ? [user, secret || fallback] : ['', user];
    const tls = protocol === 'rediss:' ? { servername: isIP(host) ? undefined : host } : undefined;
    return {
      options: { host, port, db, username: username || undefined, password: password || undefined, tls },
      shown: `${protocol}//${hostname}:${port}${db > 0 ? `/${db}` : ''}`,
    };
  } catch {
    throw refusal();
  }
}

/** A server may quote the command that it refuses, and cut it short. */
export function withoutPassword({ options: { password } }: Address, message: string): string {
  const unquoted = message.replace(/,? with args beginning with.*/s, '');
  return password ? unquoted.replaceAll(password, '***') : unquoted;
}
