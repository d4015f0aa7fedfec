/** Reads a stream to its end, or up to `count` items. */
export async function collect<T>(stream: AsyncIterable<T>, count = Infinity) {
  const items: T[] = [];
  for await (const item of stream) if (items.push(item) >= count) break;
  return items;
}
