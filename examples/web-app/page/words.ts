/** Fewer matching letters than this are taken for chance. */
const MIN_MATCH = 3;

/**
 * Puts spaces into a run of signed letters. A stored state does not say where its word ends, so the letters are
 * matched against the sentences that were sent. Letters that match none, such as another user's, stay in one run.
 */
export function withSpaces(letters: string, sentences: string[]): string {
  const phrases = sentences.map(wordsOf).flatMap((words) => words.map((_, at) => words.slice(at).join(' ')));
  let spaced = '';
  for (let rest = letters; rest !== '';) {
    const matches = phrases.map((phrase) => sharedStart(phrase, rest));
    const [best] = matches.sort((a, b) => unspaced(b).length - unspaced(a).length);
    spaced += best ? ` ${best} ` : rest.charAt(0);
    rest = rest.slice(best ? unspaced(best).length : 1);
  }
  return spaced.replace(/ +/g, ' ').trim();
}

function wordsOf(sentence: string): string[] {
  const plain = sentence.normalize('NFKD').toUpperCase();
  return plain.replace(/[^A-Z\d\s]/g, '').match(/\S+/g) ?? [];
}

/** The start of a phrase, with its spaces, as far as the letters spell it. Empty if that may be chance. */
function sharedStart(phrase: string, letters: string): string {
  let end = 0;
  let count = 0;
  for (; end < phrase.length; end++) {
    if (phrase[end] === ' ') continue;
    if (phrase[end] !== letters[count]) break;
    count++;
  }
  const convincing = count >= MIN_MATCH || count === letters.length || (end === phrase.length && count > 1);
  return convincing ? phrase.slice(0, end) : '';
}

function unspaced(text: string): string {
  return text.replaceAll(' ', '');
}
