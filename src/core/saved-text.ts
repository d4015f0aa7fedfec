/** Windows-1252 from 0x80 to 0x9F. Some Node releases decode that label as Latin-1, which lacks these. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Without a mark, UTF-16 shows in the zero byte that each ASCII character has on one side. */
function utf16Kind(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const start = bytes.subarray(0, 4096);
  const zeros = (side: number): number => start.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const lead = zeros(1) - zeros(0);
  if (Math.abs(lead) <= start.length / 32) return undefined;
  return lead > 0 ? 'utf-16le' : 'utf-16be';
}

/** A stray byte in UTF-8 should cost one character, not every accent in the file. */
function isMostlyUtf8(bytes: Uint8Array): boolean {
  const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
  if (text.startsWith('\uFEFF') || !text.includes('\uFFFD')) return true;
  try {
    // The file may hold that character itself.
    new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    return true;
  } catch {
    const count = (pattern: RegExp): number => text.length - text.replace(pattern, '').length;
    return count(/[\x80-\uFFFC]/g) >= 2 * count(/\uFFFD/g);
  }
}

/** Windows-1252 is the last resort, since any bytes fit it. */
export function savedEncoding(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252' {
  return utf16Kind(bytes) ?? (isMostlyUtf8(bytes) ? 'utf-8' : 'windows-1252');
}

function decode(bytes: Uint8Array): string {
  const encoding = savedEncoding(bytes);
  if (encoding !== 'windows-1252') return new TextDecoder(encoding).decode(bytes);
  return Array.from(bytes, (byte) => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte)).join('');
}

/** What an editor saved, in UTF-8, UTF-16 or Windows-1252, with no byte-order mark and with LF line ends. */
export function decodeSavedText(saved: string | Uint8Array): string {
  const text = typeof saved === 'string' ? saved : decode(saved);
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
}
