// Follows the log of an ffmpeg that decodes, for the timestamps of its frames and for damage. Decoders call many things
// errors that do the pictures no harm, so only what is known to do harm counts.
import { isError, parseLine, showLine, type LogLine } from '../ffmpeg/log.js';
import { END_OF_TAGS } from '../ffmpeg/report.js';

const KEY = 'fusecv';

/** A raw frame has no timestamp, so these filters log it, and then the marker. */
export const NOTE_FILTERS = [`metadata=add:key=${KEY}:value=1`, `metadata=print:key=${KEY}`];
export const NOTE_MARKER = `${KEY}=1`;

/** A packet gave no picture. */
const REJECTED = /^(Error while decoding stream|Error submitting packet to decoder|Decoding error)/;

/** A picture has parts that are made up. The HEVC, JPEG and GIF decoders do not mark such pictures. */
const GARBLED =
  /corrupt decoded frame|^(Could not find ref with POC|Error parsing NAL unit|Skipping invalid undecodable|CABAC_MAX_BIN|The cu_qp_delta|error y=\d+ x=|overread \d+$|LZW decode failed)/;

/** The same, but from a thread that may be many frames ahead. */
const CONCEALED = /^concealing \d+ DC/;

/** Packets are missing. The demuxer is far ahead of the decoder, so all frames that come are still given. */
const MISSING =
  /partial file|ended prematurely|ends prematurely|EBML number|exceeds containing master|^(Read error|Error during demuxing|Error retrieving a packet|Failed to open segment|Could not open file|Packet mismatch)|^(file|pipe|https?|rt[sm]ps?|srt|tcp|udp):.*: /;

/** How ffmpeg takes the end of a response that has no length, and what it then says. */
const OPEN_ENDED = 'should be 18446744073709551615';
const AT_OPEN_END = /Stream ends prematurely|Input\/output error|I\/O error|^Read error/;

/** The muxer of the raw frames, and the parser that divides packets. */
const BYSTANDERS = ['rawvideo', 'NULL'];

const MOST_QUOTED = 4;
const MOST_KEPT = 40;

function remember(list: string[], text: string): void {
  if (list.length < MOST_QUOTED && !list.includes(text)) list.push(text);
}

export interface Watching {
  readonly container: string;
  readonly streamIndex: number;
  /** A key frame up to this time ends any damage before it. */
  readonly from: number;
  /** Whether the video may start in the middle of a group of pictures, so that its first packets cannot be decoded. */
  readonly mayStartMidway: boolean;
}

export class DecodeLog {
  /** Of the frames that nobody has taken yet. NaN stands for none. */
  readonly timestamps: number[] = [];
  /** Says that packets are missing, or that some picture is damaged. */
  readonly losses: string[] = [];
  /** Whether any decoder has reported damage. Where it is, only a log with `-debug_ts` tells. */
  isSuspect = false;
  /** The time of the last frame that was decoded before the damage. */
  damage: { readonly after: number; readonly lines: readonly string[] } | undefined;
  /** Frames before this time lean on others from before the video starts. */
  soundFrom = -Infinity;
  readonly #watching: Watching;
  #errors: string[] = [];
  #concealed: string[] = [];
  /** What the decoder has said since its last frame. */
  #recent: string[] = [];
  #noted = NaN;
  #decoded: number | undefined;
  #isNextGarbled = false;
  #emptyPackets = 0;
  #isOpenEnded = false;

  constructor(watching: Watching) {
    this.#watching = watching;
  }

  /** For a failure's message. */
  get errors(): string {
    return this.#errors.join('\n');
  }

  /** What is wrong with a video that has come to its end. */
  get verdict(): string[] {
    const keyless = this.soundFrom === Infinity ? ['there is no key frame'] : [];
    return [...(this.damage?.lines ?? this.#concealed), ...this.losses, ...keyless];
  }

  readonly take = (whole: string): void => {
    const line = parseLine(whole);
    const { text } = line;
    // What another thread prints may lack its level, or follow half a line of that thread's.
    const note = /frame:\d+ +pts:(\S+) +pts_time/.exec(text);
    if (note) this.#noted = Number(note[1]);
    else if (text.endsWith(NOTE_MARKER)) this.timestamps.push(this.#noted);
    else if (text === END_OF_TAGS) this.timestamps.length = 0;
    else if (text.includes('decoder -> ')) this.#takeDecoded(text);
    else if (CONCEALED.test(text)) this.#takeConcealed(line);
    else if (line.level !== 'info') this.#takeComplaint(line);
    if (isError(line) && this.#errors.push(whole) > MOST_KEPT) this.#errors.splice(MOST_KEPT / 2, 1);
  };

  #takeDecoded(text: string): void {
    const [, over, under] = /time_base:(\d+)\/(\d+)/.exec(text) ?? [];
    const ticks = /(?:best_effort_ts|-> pts):(-?\d+)/.exec(text)?.[1];
    const time = Math.round((1e6 * Number(ticks) * Number(over)) / Number(under));
    const isSoundKey = text.includes('keyframe:1') && !this.#isNextGarbled;
    if (isSoundKey && time <= this.#watching.from) [this.damage, this.#concealed] = [undefined, []];
    if (this.soundFrom === Infinity && text.includes('keyframe:1')) this.soundFrom = time;
    this.#decoded = Number.isFinite(time) ? time : (this.#decoded ?? -Infinity);
    this.#recent = [];
    this.#isNextGarbled = false;
  }

  #takeConcealed(line: LogLine): void {
    this.isSuspect = true;
    if (!this.#isLeading()) remember(this.#concealed, showLine(line));
  }

  #takeComplaint(line: LogLine): void {
    const { text } = line;
    const { container, streamIndex } = this.#watching;
    const isRejected = REJECTED.test(text);
    this.#isOpenEnded ||= text.includes(OPEN_ENDED);
    if (isRejected && this.#emptyPackets > 0) {
      this.#emptyPackets--;
    } else if (isRejected || GARBLED.test(text)) {
      const isMarked = text.includes('corrupt decoded');
      this.isSuspect = true;
      this.#isNextGarbled ||= !isRejected;
      if (isMarked || !this.#isLeading())
        this.damage ??= { after: this.#decoded ?? -Infinity, lines: [...this.#recent, showLine(line)] };
      else if (!isRejected) this.soundFrom = Infinity;
    } else if (text.startsWith(`Packet corrupt (stream = ${streamIndex},`)) {
      // Where transport streams were joined, only the count of their packets jumps.
      if (!['mpegts', 'hls', 'rtsp'].includes(container)) remember(this.losses, showLine(line));
    } else if (MISSING.test(text) && (isError(line) || text.startsWith('Failed'))) {
      if (!(this.#isOpenEnded && AT_OPEN_END.test(text))) remember(this.losses, showLine(line));
    } else if (text === 'no frame!' && this.#recent.length === 0) {
      // Recorders write H.264 packets that hold only parameters or the mark of the end.
      this.#emptyPackets++;
    } else if (isError(line) && !BYSTANDERS.includes(line.speaker ?? '') && text !== '') {
      remember(this.#recent, showLine(line));
    }
  }

  #isLeading(): boolean {
    return (this.#decoded === undefined || this.soundFrom === Infinity) && this.#watching.mayStartMidway;
  }
}
