/** Drops the marks that a voice would read out or stumble on: Markdown's, and the addresses of links. */
export function speakable(text: string): string {
  return text
    .replace(/!?\[([^[\]\n]*)\]\([^()\n]*\)/g, '$1')
    .replace(/^[ \t]*(#{1,6} |[-*+] |> |```.*|[-=|: ]{3,}$)/gm, '')
    .replace(/\*\*|__|`/g, '')
    .replace(/^\| *| *\|$/gm, '')
    .replace(/[^\S\n]+/g, ' ')
    .replace(/ ?\| ?/g, ', ')
    .replace(/ ?\n\s*/g, '\n')
    .trim();
}

/** The run of whole sentences, of at most `limit` characters, that shares the most with the query. */
export function excerpt(text: string, query: string, limit: number): string {
  if (text.length <= limit) return text;
  const sentences = segments(text, 'sentence');
  // Longer words say more. Their beginnings also match other forms of the word.
  const stems = new Set(segments(query.toLowerCase(), 'word').map((word) => word.trim().slice(0, 5)));
  const matches = sentences.map((sentence) =>
    [...stems].filter((stem) => sentence.toLowerCase().includes(stem)),
  );

  let best = { score: -1, text: '' };
  for (const [start, first] of sentences.entries()) {
    let run = first;
    let end = start + 1;
    for (let next; (next = sentences[end]) && run.length + next.length <= limit; end++) run += next;
    const score = [...new Set(matches.slice(start, end).flat())].join('').length;
    if (score > best.score) best = { score, text: run.trim() };
  }
  if (best.text.length <= limit) return best.text;
  return `${best.text.slice(0, limit - 1).replace(/\s\S{0,30}$|[\uD800-\uDBFF]$/, '')}…`;
}

function segments(text: string, granularity: 'sentence' | 'word'): string[] {
  return Array.from(new Intl.Segmenter('en', { granularity }).segment(text), ({ segment }) => segment);
}
