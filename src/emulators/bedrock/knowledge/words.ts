const COMMON = new Set('a an and are at do does for how i in is it of on the to what when with'.split(' '));

/** The words that carry meaning, in lower case and without a plural's ending. */
export function wordsOf(text: string): Set<string> {
  const words = text.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  return new Set(words.filter((word) => !COMMON.has(word)).map((word) => word.replace(/(?<=...)s$/, '')));
}

/** How many words two texts share, measured against the query's alone (`coverage`) and against both (`cosine`). */
export function likeness(query: string, text: string): { coverage: number; cosine: number } {
  const [asked, found] = [wordsOf(query), wordsOf(text)];
  const shared = [...asked].filter((word) => found.has(word)).length;
  return {
    coverage: shared && shared / asked.size,
    cosine: shared && shared / Math.sqrt(asked.size * found.size),
  };
}
