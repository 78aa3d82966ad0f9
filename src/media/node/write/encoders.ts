// Asks ffmpeg what an encoder can take.
import { cached } from '../../../core/collections.js';
import { outputOf, type Ffmpeg } from '../ffmpeg/ffmpeg.js';

export interface Codec {
  /** Of the encoder, such as `libx264`. It is empty if ffmpeg has none. */
  readonly name: string;
  /** Empty if it does not say. */
  readonly pixelFormats: readonly string[];
}

const helps = new Map<string, Promise<string>>();

function helpOn({ command }: Ffmpeg, topic: string): Promise<string> {
  const key = JSON.stringify([command, topic]);
  return cached(helps, key, async () => {
    const { code, text } = await outputOf(command, ['-hide_banner', '-h', topic]);
    if (code !== 0) helps.delete(key);
    return text;
  });
}

/** For the name of a format, ffmpeg lists all its encoders, and uses the first. */
export function parseCodec(help: string): Codec {
  const [, first = ''] = help.split(/^Encoder /m);
  return {
    name: /^[\w-]*/.exec(first)?.[0] ?? '',
    pixelFormats: /^ +Supported pixel formats: (.*)/m.exec(first)?.[1].trim().split(' ') ?? [],
  };
}

/** Without a name, the one that this build of ffmpeg takes for the container. */
export async function codecFor(ffmpeg: Ffmpeg, container: string, name: string | undefined): Promise<Codec> {
  const wanted = name ?? /Default video codec: (\w+)/.exec(await helpOn(ffmpeg, `muxer=${container}`))?.[1];
  return parseCodec(wanted ? await helpOn(ffmpeg, `encoder=${wanted}`) : '');
}
