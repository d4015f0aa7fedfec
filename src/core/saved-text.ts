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

function decode(bytes: Uint8Array): string {
  const utf16 = utf16Kind(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return Array.from(bytes, (byte) => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte)).join('');
  }
}

/** What an editor saved, in UTF-8, UTF-16 or Windows-1252, with no byte-order mark and with LF line ends. */
export function decodeSavedText(saved: string | Uint8Array): string {
  const text = typeof saved === 'string' ? saved : decode(saved);
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
}
