import { checkKeys, checkRange, SonicHandError } from '../../core/index.js';

/** Captions for every sentence, and fingerspelling for its key words. This is no interpreter. */
export interface LiveOptions {
  /** A word is begun within this time of its caption, or is skipped. From 1,000 to 600,000. Default: 5,000. */
  maxLagMs?: number;
  /** Words or phrases that are spelled before any other. Letter case, accents and a plural's "s" do not matter. */
  words?: readonly string[];
  /** Words or phrases that are neither spelled nor shown. Events have `***` in their place. */
  never?: readonly string[];
  /**
   * Gives the words to spell for a caption, the most wanted first. It replaces the choice of `words`, names,
   * numbers and rare terms, which it gets as `chosen`. If it throws, that choice stands, and the logger is warned.
   */
  choose?: (text: string, chosen: string[]) => readonly string[];
}

const MAX_ENTRIES = 10_000;

export function readLiveOptions(
  live: true | LiveOptions,
): LiveOptions & Required<Omit<LiveOptions, 'choose'>> {
  const options = live === true ? {} : live;
  checkKeys('live, unless it is a boolean,', options, ['maxLagMs', 'words', 'never', 'choose']);
  const { maxLagMs = 5000, words = [], never = [], choose } = options;
  for (const [name, list] of Object.entries({ words, never })) {
    if (Array.isArray(list) && list.length <= MAX_ENTRIES && list.every((entry) => typeof entry === 'string'))
      continue;
    throw new SonicHandError(
      'invalid_argument',
      `live.${name} must be an array of up to ${MAX_ENTRIES} strings.`,
    );
  }
  if (choose !== undefined && typeof choose !== 'function') {
    throw new SonicHandError(
      'invalid_argument',
      'live.choose must be a function from a caption to its words.',
    );
  }
  return { maxLagMs: checkRange('live.maxLagMs', maxLagMs, 1000, 600_000), words, never, choose };
}
