const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export function utf8Length(text: string): number {
  return encoder.encode(text).length;
}

/** Cuts text between characters into parts of at most `maxBytes`. A lone surrogate becomes U+FFFD. */
export function splitUtf8(text: string, maxBytes: number): string[] {
  const bytes = encoder.encode(text);
  const parts: string[] = [];
  for (let start = 0, end; start < bytes.length; start = end) {
    end = start + maxBytes;
    while (((bytes[end] ?? 0) & 0xc0) === 0x80) end--;
    parts.push(decoder.decode(bytes.subarray(start, end)));
  }
  return parts;
}
