// Sources on a network.
import { mismatch } from '../../../core/errors.js';

const WEB = 'http,https,tcp,tls,crypto,httpproxy';

/** What ffmpeg may use for each scheme. `file` is never among it, so a playlist from a server cannot name local files. */
const PROTOCOLS = new Map([
  ['http:', WEB],
  ['https:', WEB],
  ['rtsp:', 'rtsp,rtp,udp,tcp'],
  ['rtsps:', 'rtsps,rtp,srtp,tcp,tls'],
  ['rtmp:', 'rtmp,tcp'],
  ['rtmps:', 'rtmps,tcp,tls'],
  ['srt:', 'srt'],
  ['tcp:', 'tcp'],
  ['udp:', 'udp'],
]);

export function networkArgs({ protocol, href }: URL, timeout: number): string[] {
  const allowed = PROTOCOLS.get(protocol);
  if (!allowed)
    throw mismatch(
      'invalid_argument',
      'readVideo: the scheme of a URL',
      `one of file: ${[...PROTOCOLS.keys()].join(' ')}`,
      protocol,
    );
  return [
    // Over UDP, RTSP loses parts of large frames whenever the reader is slow.
    ...(protocol.startsWith('rtsp') ? ['-rtsp_flags', 'prefer_tcp', '-timeout'] : ['-rw_timeout']),
    `${timeout}`,
    // ffmpeg takes any certificate unless it is told otherwise.
    ...(protocol === 'https:' || protocol === 'rtmps:' ? ['-tls_verify', '1'] : []),
    ...['-protocol_whitelist', allowed, '-i', href.replace(/#.*/, '')],
  ];
}

/** Without the password and the query, which may hold a key. */
export const showUrl = ({ protocol, host, pathname }: URL): string => `${protocol}//${host}${pathname}`;

/** ffmpeg quotes the address in its messages. */
export const withoutSecrets = (text: string): string =>
  text.replace(/:\/\/[^\s/]*@/g, '://').replace(/(:\/\/[^\s?]*)\?[^\s']*/g, '$1');

export async function* download(url: URL, timeout: number, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const address = new URL(url);
  const login = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  address.username = address.password = '';
  const controller = new AbortController();
  const stop = (): void => controller.abort(new Error('the server went silent'));
  const timer = setTimeout(stop, timeout / 1000);
  signal.addEventListener('abort', stop);
  try {
    const headers: Record<string, string> = url.username ? { authorization: `Basic ${login}` } : {};
    const { ok, status, body } = await fetch(address, { headers, signal: controller.signal });
    if (!ok || !body) throw new Error(`the server answered ${status}`);
    for await (const chunk of body as AsyncIterable<Uint8Array>) {
      timer.refresh();
      yield chunk;
    }
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', stop);
    stop();
  }
}
